"""The Learn page shows what the real algorithms did, and its presets show what they claim."""

import re

import numpy as np
import pytest

import workbench as wb
from workbench.algorithms.general import GENERAL
from workbench.models.function.model import in_two_genes
from workbench.plots.maps.scene import scene_of, with_ids
from workbench.reading.samples import best_known
from workbench.ui.app.pages.learn.landscape import SAMPLES as LANDSCAPES
from workbench.ui.app.pages.learn.landscape import SMALL, optima, walk
from workbench.ui.app.pages.learn.player import best_curve
from workbench.ui.app.pages.learn.sorting import stage_picture, stages
from workbench.ui.app.pages.learn.steps import (
    BALANCE,
    EVALUATIONS,
    PREMATURE,
    PRESETS,
    RANDOM,
    SAMPLES,
    WINDOW,
    diversity,
    record,
    step_table,
    success_rates,
)


def rows(table):
    """Each row's classes, and those of its genes."""
    found = re.findall(r'<tr class="([^"]*)">(.*?)</tr>', table)
    return [
        (row.split(), [cell.split() for cell in re.findall(r'class="([^"]*)" title', cells)]) for row, cells in found
    ]


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_presets_show_what_they_claim(sample):
    case = wb.load(sample)
    ends = {
        (preset.title, algorithm): list(wb.run(case, algorithm, evaluations=EVALUATIONS, **values))[-1]
        for preset in PRESETS
        for algorithm, values in preset.values.items()
    }
    spread = {key: diversity(end.memory, case.problem.encoding()) for key, end in ends.items()}
    score = {key: case.spec.sign * end.best for key, end in ends.items()}
    luck = RANDOM.title, "hs"
    assert score[BALANCE.title, "hs"] < score[luck]
    for algorithm in ("hs", "ga"):
        stalled, balanced = (PREMATURE.title, algorithm), (BALANCE.title, algorithm)
        assert score[balanced] < score[stalled]
        assert max(spread[stalled], spread[balanced]) < spread[luck] / 2
        early = wb.solve(case, algorithm, evaluations=EVALUATIONS // 4, **PREMATURE.values[algorithm])
        assert early.objective == pytest.approx(ends[stalled].best, rel=1e-3)


@pytest.mark.parametrize(("algorithm", "steps"), [("hs", 292), ("ga", 58)])
def test_a_replay_is_the_run_that_solve_makes(algorithm, steps):
    case, values = wb.load("classroom-routes"), BALANCE.values[algorithm]
    replay = record(case, algorithm, 3, 300, values)
    assert replay.end.plan == wb.solve(case, algorithm, seed=3, evaluations=300, **values).plan
    assert len(replay.moments) == steps
    moment = replay.moments[20]
    for vector, score in zip(moment.memory, moment.scores, strict=True):
        assert replay.holding(vector).result().objective == pytest.approx(score)


def test_each_gene_of_a_harmony_has_the_colour_of_its_origin():
    replay = record(wb.load("classroom-routes"), "hs", 1, 120, {"hms": 5, "hmcr": 0.8})
    for before, moment in zip(replay.moments, replay.moments[1:], strict=False):
        *memory, (fate, cells) = rows(step_table(replay, moment))
        assert ("kept" in fate) == (not np.array_equal(before.memory, moment.memory))
        assert [("replaced" in row) for row, _ in memory] == (before.memory != moment.memory).any(axis=1).tolist()
        for gene in range(4, 16):  # keys are never repaired, and never equal by chance
            sources = [row for row, (_, members) in enumerate(memory) if members[gene]]
            value = moment.step.harmony[gene]
            if cells[gene] == ["chance"]:
                assert not sources and value not in before.memory[:, gene]
            elif cells[gene] == ["memory"]:
                assert before.memory[sources, gene].tolist() == [value]
            else:
                assert cells[gene] == ["pitch"] and abs(before.memory[sources[0], gene] - value) <= 0.05


def test_a_generation_shows_its_cuts_mutations_and_survivors():
    replay = record(wb.load("classroom-routes"), "ga", 1, 100, {"population": 6, "crossover": 0.5, "mutation": 0.5})
    for moment in replay.moments:
        shown = rows(step_table(replay, moment))
        scores = [*moment.step.parent_scores, *(birth.score for birth in moment.step.births)]
        assert sorted(score for score, (fate, _) in zip(scores, shown, strict=True) if "survives" in fate) == sorted(
            moment.scores
        )
        for birth, (_, cells) in zip(moment.step.births, shown[6:], strict=True):
            mark = "cut" if len(birth.parents) == 2 else "chance"
            assert [gene for gene, cell in enumerate(cells) if mark in cell] == [birth.position]


def test_diversity_and_success_match_a_plain_count():
    case = wb.load("classroom-routes")
    assert diversity(np.array([[0.0] * 16, [0.0] * 16, [1.0] * 16]), case.problem.encoding()) == pytest.approx(2 / 3)
    replay = record(case, "hs", 1, 150, {"hms": 20})
    tried = [moment.step.accepted for moment in replay.moments[-WINDOW:] if 2 in moment.step.origins]
    assert 0 < success_rates(replay)["chance"][-1] == pytest.approx(np.mean(tried))


def test_names_of_genes_stay_text():
    case = wb.load("classroom-routes")
    customers = case.tables["customers"]
    customers.loc[customers.index[0], "id"] = "<i> <b>"
    replay = record(case.edit({"customers": customers}), "hs", 1, 40, {})
    table = step_table(replay, replay.moments[0])
    assert "&lt;b&gt;" in table and "<b>" not in table and "<i>" not in table


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["classroom-factories", "classroom-suppliers"])
def test_a_link_opens_a_generation_and_random_search_switches_to_hs(visit, sample):
    app = visit("learn", case=sample, algorithm="ga")
    assert app.main.slider[0].label == "Generation"
    app.button[1].click().run()
    assert not app.exception
    assert (app.query_params["algorithm"], app.query_params["hmcr"]) == ("hs", "0")


def test_settings_with_nothing_to_show_say_so(visit):
    assert visit("learn", case="classroom-routes", algorithm="hs", hms="3000").toast
    assert visit("learn", case="classroom-routes", algorithm="ga", crossover="0", mutation="0").info


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_table_and_the_map_call_a_place_the_same_and_the_curve_shows_the_optimum(sample):
    case = wb.load(sample)
    replay = record(case, "hs", 1, 40, {"hms": 3})
    on_map = {mark.name for mark in with_ids(scene_of(replay.end)).marks}
    in_table = set(re.findall(r">([^<>]+)</t[hd]>", step_table(replay, replay.moments[-1])))
    owners = {name.rpartition(" ")[2] for name in replay.genes.names if " " in name}
    assert owners <= in_table and len(owners & on_map) >= len(owners) - 1  # a gene such as the price has no place
    level, _ = best_curve(replay.end, 5, {}, case).layout.shapes
    assert level.name.startswith("Optimum") and level.y0 == best_known(case)


def test_a_gene_that_chooses_a_site_shows_the_site_of_the_plan():
    replay = record(wb.load("classroom-inventory"), "hs", 1, 40, {"hms": 3})
    shown = re.findall(r'title="[^"]*">([^<]*)<', step_table(replay, replay.moments[-1]))[-10:]
    plan = replay.holding(replay.moments[-1].step.harmony).plan
    served = {stop.id: link.path[0].id for link in replay.case.problem.network(plan).links for stop in link.path[1:]}
    assert shown == [served[customer] for customer in replay.case.ids("customers")]


@pytest.mark.parametrize("algorithm", GENERAL, ids=lambda algorithm: algorithm.id)
def test_a_walk_over_the_landscape_is_the_run_that_solve_makes(algorithm):
    case = in_two_genes(wb.load("ackley"))
    values = {item.name: 6 if item.name in SMALL else item.default for item in algorithm.parameters}
    course = walk(case, algorithm, 2, 90, values)
    assert course.end.plan == wb.solve(case, algorithm, seed=2, evaluations=90, **values).plan
    assert len(course.moves) > 3 and len({len(move.memory) for move in course.moves}) == 1
    assert sum(len(move.tried) for move in course.moves) == course.moves[-1].evaluations
    assert all(case.problem.measure(move.best)[0][0] == move.score for move in course.moves)
    assert (course.moves[-1].score, course.moves[-1].evaluations) == (course.end.best, course.end.evaluations)


@pytest.mark.slow
def test_the_landscapes_mark_their_optima_and_a_link_opens_each(visit):
    assert len(optima(wb.load("himmelblau"))) == 4
    case = wb.load("classroom-warehouse")
    assert case.problem.encoding().evaluate(optima(case)[0])[0] == pytest.approx(best_known(case), rel=1e-4)
    for sample, algorithm in zip(LANDSCAPES * 2, GENERAL, strict=False):
        app = visit("learn", case=sample, algorithm=algorithm.id)
        next(button for button in app.button if button.label == "Step").click().run()
        assert not app.exception and app.query_params["step"] == "2"


@pytest.mark.parametrize("seed", [1, 2])
def test_the_fronts_and_crowding_on_show_explain_the_survivors_of_the_real_run(seed):
    case = wb.load("zdt3")
    steps = list(stages(case, seed, {"population": 6, "crossover": 0.7, "mutation": 0.3}))
    assert any(np.isfinite(stage.crowding).any() for stage in steps) and all(stage_picture(case, s) for s in steps[:9])
    for stage in (stage for stage in steps if len(stage.survivors)):
        merit = list(zip(np.where(stage.fronts, stage.fronts, np.inf), -np.nan_to_num(stage.crowding), strict=True))
        assert sorted(merit[row] for row in stage.survivors) == sorted(merit)[:6]
