"""A comparison is fair, and says no more than its tests show."""

import json

import numpy as np
import pytest
from scipy import stats

import workbench as wb
from workbench.plots.studies import figures
from workbench.studies.history import reopen
from workbench.studies.measures import quartile_band, reached


@pytest.mark.parametrize(("maximise", "winner"), [(False, "low"), (True, "high")])
def test_the_better_entrant_is_named_whichever_way_the_model_faces(dial, scoring, maximise, winner):
    algorithm = scoring(lambda a, b, n: 100 + a, noise=1)
    entrants = {"low": (algorithm, {"a": -5}), "middle": algorithm, "high": (algorithm, {"a": 5})}
    study = wb.compare(dial(maximise), entrants, replicates=6, target=0.04, workers=1)
    assert study.leaders == [winner] and set(study.tests["effect"]) == {"large"}
    summary = study.summary.set_index("entrant")
    assert summary["gap_percent"].idxmin() == winner and (summary["gap_percent"] >= 0).all()
    assert summary["reached_target"][winner] == 6 and summary["reached_target"].min() == 0
    samples = dict(list(study.runs.groupby("entrant")["objective"]))
    assert study.tests["p"][0] == pytest.approx(stats.mannwhitneyu(samples["low"], samples["middle"]).pvalue)
    assert study.tests["p_holm"][0] == pytest.approx(3 * study.tests["p"][0])


def test_equals_show_no_difference_and_too_few_runs_are_pointed_out(dial, scoring):
    algorithm = scoring(lambda a, b, n: 100 + 9 * b, noise=1)
    assert wb.compare(dial(), [algorithm, (algorithm, {"a": 1})], workers=1).tests["better"].isna().all()
    few = wb.compare(dial(), [algorithm, (algorithm, {"b": 1})], replicates=3, workers=1)
    assert len(few.leaders) == 2 and len(few.notes) == 1


def test_runs_without_a_plan_rank_last(dial, scoring):
    algorithm = scoring(lambda a, b, n: 1e7 * a)
    study = wb.compare(dial(), {"lost": (algorithm, {"a": 1}), "sound": algorithm}, replicates=5, workers=1)
    assert study.leaders == ["sound"] and study.summary["plans"].tolist() == [0, 5]
    assert json.dumps(study.to_dict(), allow_nan=False) and figures(study)


def test_several_cases_are_tested_together_and_singly(dial, scoring):
    algorithm = scoring(lambda a, b, n: 100 + a, noise=1)
    study = wb.compare([dial()] * 3, {"x": algorithm, "y": (algorithm, {"a": 9})}, replicates=3, workers=1)
    assert study.tests["case"].tolist() == ["all cases", "dial #1", "dial #2", "dial #3"]
    assert study.tests["better"].notna().tolist() == [True, False, False, False]
    assert study.leaders == ["x"] and study.standings["ties"].tolist() == [3, 3]


def test_entrants_get_the_same_seeds_and_budget_and_each_run_is_that_of_solve(routes):
    study = wb.compare(routes, ["hs", "hs:hmcr=0.5", "ga"], replicates=3, seed=7, evaluations=200, hms=8, workers=1)
    assert study.runs.groupby("entrant")["seed"].agg(list).tolist() == [[7, 8, 9]] * 3
    assert set(study.runs["evaluations"]) == {200}
    row = study.runs.query("entrant == 'hs (hmcr=0.5)' and seed == 8").iloc[0]
    alone = wb.solve(routes, "hs", seed=8, evaluations=200, hmcr=0.5, hms=8)
    assert row["objective"] == alone.objective and study.result(row["run"]).plan == alone.plan
    assert study.convergence.groupby("entrant", sort=False)["median"].last().tolist() == pytest.approx(
        study.summary["median"].tolist()
    )


def test_a_run_with_no_plan_yet_counts_against_the_median():
    curves = [[[1, 0.1, 9], [100, 0.9, 1]], [[10, 0.2, 5]], [[100, 0.5, 3]]]
    records = [{"curve": np.array(curve, float), "evaluations": 100} for curve in curves]
    table = quartile_band(records, "evaluations", 1).set_index("evaluations")
    assert table.index.min() >= 10 and table["median"].iloc[0] == 9 and table.iloc[-1].tolist() == [2, 3, 4]
    assert reached(records, 4, 1).tolist() == [0.9, np.inf, 0.5]


def test_names_stay_text(dial, scoring):
    study = wb.compare(dial(name="<i>c</i>"), {"<b>x</b>": scoring(lambda a, b, n: 1)}, replicates=2, workers=1)
    assert "<b>" not in study._repr_html_() and "<i>" not in study._repr_html_()
    assert not any("<b>" in str(figure.to_dict()) for figure in figures(study).values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithms": ["hs", "hs"]}, "listed twice"),
        ({"algorithms": ["hybird"]}, "Did you mean 'hybrid'"),
        ({"algorithms": []}, "at least one"),
        ({"algorithms": "hs:hmcr"}, "Cannot read"),
        ({"populaton": 5, "algorithms": ["hs", "ga"]}, "Did you mean 'population'"),
        ({"replicates": 0}, "replicates must be"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_a_wrong_comparison_is_refused(routes, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.compare(routes, **options)


def test_runs_hold_the_models_own_figures_in_the_table_and_in_json():
    study = wb.compare(wb.load("classroom-suppliers"), ["hs", "ga"], replicates=2, evaluations=300, workers=1)
    result = study.result(study.runs["run"][1])
    for run in (study.runs.iloc[1], study.to_dict()["runs"][1]):
        assert run["price"] == result.plan["price"]
        assert run["distributor_profit"] == result.figures["distributor_profit"]


def test_cases_of_different_models_keep_their_own_defaults_direction_and_measure(tmp_path):
    cases = [wb.load(name) for name in ("classroom-routes", "classroom-suppliers", "classroom-factories", "sphere")]
    study = wb.compare(cases, ["hs", "random"], replicates=2, evaluations=300, workers=1)
    for case in cases:
        first = study.runs[study.runs["case"] == case.name].iloc[0]
        assert first["objective"] == wb.solve(case, "hs", evaluations=300).objective
    summary = study.summary.query("entrant == 'hs'")
    assert summary["measure"].tolist() == ["objective", "objective", "hypervolume", "objective"]
    assert (summary["best"] > summary["worst"]).tolist() == [False, True, True, False]
    assert len(study.ranks) == 2 and all(figures(study, case=case.name) for case in cases)
    assert json.dumps(study.to_dict(), allow_nan=False) and reopen(study.id).summary.equals(study.summary)
    assert all(wb.save(study, tmp_path / name).exists() for name in ("all.ioh.zip", "all.tex"))


def test_a_function_without_a_known_optimum_has_no_gap_and_no_target():
    case = wb.problem(lambda x: x @ x - 1000, [-1] * 5, [1] * 5)
    study = wb.compare(case, ["de", "random"], replicates=2, evaluations=200, workers=1)
    assert study.summary[["gap_percent", "reached_target"]].isna().all(axis=None) and study.time_to_target.empty
    assert set(figures(study)) == {"convergence", "objective"}


def test_with_its_optimum_a_function_has_errors_and_a_target_that_ignore_its_offset():
    cases = [wb.problem(lambda x, c=c: x @ x + c, [-1] * 5, [1] * 5, optimum=c, name=str(c)) for c in (0, -1000)]
    study = wb.compare(cases, ["hybrid", "random"], replicates=2, evaluations=600, workers=1)
    errors = study.summary["error"].tolist()
    assert study.summary["reached_target"].tolist() == [2, 0, 2, 0] and errors[:2] == pytest.approx(
        errors[2:], abs=1e-6
    )
    assert study.runs["error"].tolist() == pytest.approx(study.runs["objective"] - study.runs["case"].astype(float))


def test_a_run_that_meets_no_constraint_counts_against_the_feasible_share():
    case = wb.problem(lambda x: x[0], [0], [1], constraints=lambda x: [0.5 - x[0]])
    firsts = [wb.solve(wb.problem(lambda x: x[0], [0], [1]), "random", evaluations=1, seed=s) for s in range(1, 9)]
    study = wb.compare(case, "random", replicates=8, evaluations=1, workers=1)
    assert 0 < study.summary["feasible_percent"].item() == 100 * np.mean([r.objective >= 0.5 for r in firsts]) < 100
