"""A user's function with constraints, two objectives, a known optimum or a permutation."""

import moocore
import numpy as np
import pytest

import workbench as wb
from workbench.algorithms.general import GENERAL
from workbench.algorithms.orders import rearrange
from workbench.reading.samples import best_known

IDS = ["hybrid", *(algorithm.id for algorithm in GENERAL)]


def outside_a_wall(**more):
    """The least of x + y is at the origin, but only a corner is allowed."""
    return wb.problem(lambda x: x.sum(), [0, 0], [1, 1], constraints=lambda x: [0.8 - x[0], 0.8 - x[1]], **more)


def jumps(order):
    assert order.dtype.kind == "i"
    assert sorted(order) == list(range(len(order)))
    return abs(np.diff(order)).sum()


@pytest.mark.parametrize("algorithm", IDS)
def test_every_algorithm_ends_within_the_constraints(algorithm):
    result = wb.solve(outside_a_wall(optimum=1.6), algorithm, evaluations=1000)
    assert result.plan["genes"]["value"].min() >= 0.8
    assert result.figures == {"violation": 0, "error": pytest.approx(result.objective - 1.6)}
    assert result.objective < 1.75
    assert (result.trace["mean"].dropna() <= 2).all()  # no penalty shows; random search has no mean


def test_scores_follow_debs_rules_in_a_users_algorithm():
    @wb.algorithm()
    def probe(search):
        scores = [search.genes.evaluate(np.array(x)) for x in ([0.8, 0.8], [1.0, 1.0], [0.79, 0.8], [0.0, 0.0])]
        assert (np.diff(scores) > 0).all()
        yield search.progress()

    assert wb.solve(outside_a_wall(), probe).objective == 1.6


def test_a_plan_that_breaks_a_constraint_is_never_given():
    with pytest.raises(wb.NoPlanError):
        wb.solve(wb.problem(sum, [0], [1], constraints=lambda x: 1e-12), "de", evaluations=100)


@pytest.mark.parametrize("answer", [True, [0, np.nan], None, "0"])
def test_a_constraint_that_is_no_number_is_an_error(answer):
    """True would count as 1, and so as broken, where the user meant that the rule holds."""
    with pytest.raises(wb.WorkbenchError, match="constraints"):
        wb.solve(wb.problem(sum, [0], [1], constraints=lambda x: answer), "de", evaluations=10)


def test_only_an_optimum_gives_a_value_to_measure_gaps_from():
    assert best_known(outside_a_wall()) is None
    assert best_known(outside_a_wall(optimum=0)) == 0
    assert best_known(outside_a_wall(optimum=-1000)) == -1000


@pytest.mark.parametrize("algorithm", ["hybrid", "nsga2", "mohs"])
def test_a_constrained_front_is_found_and_reopens(algorithm, tmp_path):
    """The infeasible plans dominate the feasible ones, so a ranking that ignored feasibility would follow them."""
    case = wb.problem(tuple, [0, 0], [1, 1], objectives=["a", "b"], constraints=lambda x: 1.5 - x.sum())
    *_, last = wb.run(case, algorithm, evaluations=2000)
    result = wb.load_result(wb.save(last.result(), tmp_path / "front.json"))
    points = np.array([[point.figures[name] for name in "ab"] for point in result.front])
    assert len(points) > 10
    assert moocore.is_nondominated(points).all()
    assert 1.5 <= points.sum(axis=1).min() <= np.median(points.sum(axis=1)) < 1.53
    assert (last.memory.sum(axis=1) >= 1.5).all()
    assert result.plan == result.front[0].plan


def test_runs_of_a_case_share_the_scale_of_hypervolume():
    first, second = (wb.load("zdt1").problem.front().box for _ in range(2))
    assert first is not None
    assert first == second


@pytest.mark.parametrize("algorithm", ["nsga2", "mohs"])
def test_a_front_algorithm_refuses_one_objective(algorithm):
    with pytest.raises(wb.InputError, match="two objectives"):
        wb.solve(wb.load("sphere"), algorithm)


@pytest.mark.parametrize(
    "wrong",
    [
        {"objectives": ["a"]},
        {"objectives": "ab"},
        {"objectives": ["cost", "seconds"]},
        {"objectives": ["a", "b"], "maximise": True},
        {"permutation": 5},
        {"optimum": np.nan},
        {"constraints": 3},
    ],
)
def test_wrong_arguments_are_refused(wrong):
    with pytest.raises(wb.InputError):
        wb.problem(sum, [0], [1], **wrong)


@pytest.mark.parametrize("algorithm", IDS)
def test_every_algorithm_gives_the_function_only_permutations(algorithm):
    result = wb.solve(wb.problem(jumps, permutation=8), algorithm, evaluations=800)
    assert result.objective == jumps(result.plan["genes"]["value"].to_numpy()) <= 13


@pytest.mark.parametrize(
    ("move", "made"),
    [("swap", {"3120"}), ("reverse", {"3210"}), ("insert", {"1230", "3012"})],
)
def test_each_move_between_the_two_ends(move, made):
    rng, orders = np.random.default_rng(1), [np.arange(4) for _ in range(100)]
    assert {"".join(map(str, order)) for order in orders if rearrange(rng, order, move) == (0, 3)} == made


def test_the_tour_is_annealed_and_drawn_on_the_map():
    result = wb.solve(wb.load("germany-tour"), "sa", evaluations=15_000, move="reverse")
    assert 1 - 1e-9 <= result.objective / best_known(result.case) < 1.15
    assert result.plan["genes"]["town"].nunique() == 50
    assert "Berlin" in wb.plots.map(result).get_root().render()


@pytest.mark.parametrize(
    ("algorithm", "column", "rises"),
    [("ihs", "bandwidth", False), ("ghs", "par", True), ("dynamic-hs", "hmcr", False), ("sa", "temperature", False)],
)
def test_changing_rates_are_recorded_saved_and_drawn(algorithm, column, rises, tmp_path):
    result = wb.solve(wb.load("sphere"), algorithm, evaluations=500)
    values = wb.load_result(wb.save(result, tmp_path / "run.json")).trace[column].dropna()
    assert values.nunique() > 10
    assert values.is_monotonic_increasing if rises else values.is_monotonic_decreasing
    assert list(wb.plots.trace(result, column).data[0].y) == values.tolist()


def test_a_studys_trace_has_a_line_for_each_entrant_that_records():
    study = wb.compare(wb.load("sphere"), ["ihs", "ghs", "de"], evaluations=200, replicates=2, workers=1)
    assert [line.name for line in wb.plots.trace(study, "par").data if line.name] == ["ihs", "ghs"]
    with pytest.raises(wb.InputError):
        wb.plots.trace(study, "pra")


@pytest.mark.parametrize("wrong", [{"best": 1}, {"rate": "high"}])
def test_record_refuses_what_the_trace_cannot_hold(wrong):
    @wb.algorithm()
    def recording(search):
        search.record(**wrong)
        yield search.progress()

    with pytest.raises(wb.InputError):
        wb.solve(wb.load("sphere"), recording)
