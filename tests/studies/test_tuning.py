"""Tuners find an answer that is known, face the right way, and do not take noise for a gain."""

import json

import numpy as np
import pytest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.core.limits import RUNS
from workbench.plots.studies import figures
from workbench.studies.arguments import Setup

LEVELS = {"a": [-2, 0, 2], "b": [1, 2, 3], "n": [1, 5, 9]}
RANGES = {"a": (-2, 4), "b": (-3, 1), "n": (1, 10)}


def bowl(a, b, n):
    return 100 + (a - 1.5) ** 2 + 2 * (b + 1) ** 2 + (a - 1.5) * (b + 1) + 0.5 * (n - 6.4) ** 2


@pytest.mark.parametrize(("maximise", "best"), [(False, {"a": -2, "b": 3}), (True, {"a": 2, "b": 1})])
def test_taguchi_finds_the_best_levels_and_confirms_them_on_fresh_seeds(dial, scoring, maximise, best):
    study = wb.taguchi(dial(maximise), scoring(lambda a, b, n: 100 + 5 * a - b, noise=0.1), LEVELS, workers=1)
    assert study.array == "L9(3^4)" and len(study.runs) == 27
    assert {name: study.best[name] for name in best} == best
    assert study.confirmation["real"] and study.confirmation["gain_percent"] > 5
    assert not set(study.confirmation_runs["seed"]) & set(study.runs["seed"])
    assert study.anova.set_index("source")["share_percent"]["a"] > 95
    assert set(figures(study)) == {"mean", "sn", "time_mean", "time_sn", "shares", "confirmation"}
    assert study.effects.query("factor == 'a' and level == 2")["mean"].item() == pytest.approx(108, abs=0.2)


@pytest.mark.parametrize("tuner", ["taguchi", "rsm"])
@pytest.mark.parametrize("sign", [1, -1])
def test_each_of_several_cases_counts_alike_whatever_its_size(dial, tuner, sign):
    """The large case prefers a high value, and the two small ones outvote it."""

    @wb.algorithm(wb.Parameter("a", default=0.0, low=-2.0, high=2.0, help=""))
    def leaning(search, a):
        size = {"large": -1000, "small": 1, "tiny": 0.001}[search.request.case.name]
        search.genes.evaluate(np.array([sign * size * (a + search.request.seed / 100)]))
        yield search.progress()

    cases = [dial(sign < 0, name) for name in ("large", "small", "tiny")]
    study = getattr(wb, tuner)(cases, leaning, {"a": [-2, 2]}, replicates=2, confirmations=4, workers=1)
    assert study.best == {"a": -2} and study.runs.groupby("case").size().nunique() == 1
    assert [row["real"] for row in study.confirmation["cases"]] == [False, True, True]
    assert figures(study) and json.dumps(study.to_dict(), allow_nan=False)


def test_a_levels_sn_is_the_mean_of_its_trials_sn(dial, scoring):
    study = wb.taguchi(dial(), scoring(lambda a, b, n: 50 + a * b * n / 2, noise=3), LEVELS, workers=1)
    trials = study.runs.query("b == 2").groupby("trial")["objective"]
    expected = np.mean([-10 * np.log10(np.mean(values**2)) for _, values in trials])
    assert study.effects.query("factor == 'b' and level == 2")["sn"].item() == pytest.approx(expected)


def test_a_profit_below_zero_is_ranked_by_means(dial, scoring):
    study = wb.taguchi(dial(maximise=True), scoring(lambda a, b, n: 3 * a - 5), LEVELS, workers=1)
    assert study.best["a"] == 2 and not study.has_sn and "sn" not in figures(study)
    data = json.loads(json.dumps(study.to_dict(), allow_nan=False))
    assert data["ranked_by"] == "mean" and {effect["sn"] for effect in data["effects"]} == {None}


def test_noise_is_not_called_a_gain_or_a_good_fit(dial, scoring):
    noise = scoring(lambda a, b, n: 100, noise=1)
    assert not wb.taguchi(dial(), noise, LEVELS, workers=1).confirmation["real"]
    assert wb.sweep(dial(), noise, {"a": range(6)}, workers=1).p > 0.05
    surface = wb.rsm(dial(), noise, RANGES, workers=1)
    assert not surface.confirmation["real"] and not surface.fit["trusted"].item()


def test_a_level_that_gives_no_plan_is_not_chosen(dial, scoring):
    study = wb.taguchi(dial(), scoring(lambda a, b, n: 1e7 if a == -2 else 10 + a), LEVELS, workers=1)
    assert study.best["a"] == 0 and study.runs["objective"].isna().sum() == 9
    assert study.trials.groupby("a")["feasible_percent"].mean().tolist() == [0, 100, 100]
    with pytest.raises(wb.NoPlanError):
        wb.taguchi(dial(), scoring(lambda a, b, n: 1e7), LEVELS, workers=1)


@pytest.mark.parametrize(("design", "sign"), [("ccd", 1), ("box-behnken", -1)])
def test_rsm_recovers_a_known_quadratic(dial, scoring, design, sign):
    algorithm = scoring(lambda a, b, n: sign * bowl(a, b, n))
    study = wb.rsm(dial(maximise=sign < 0), algorithm, RANGES, design=design, replicates=1, workers=1)
    assert study.best == pytest.approx({"a": 1.5, "b": -1, "n": 6}) and isinstance(study.best["n"], int)
    assert study.r_squared == pytest.approx(1) and not study.doubts and study.confirmation["real"]
    assert study.predict(a=3.3, b=0.4, n=2) == pytest.approx(sign * bowl(3.3, 0.4, 2))
    assert not study.runs.duplicated(["a", "b", "n", "seed"]).any()
    assert not set(study.confirmation_runs["seed"]) & set(study.runs["seed"])
    contour = figures(study, x="n", y="a")["contour"].data[0]
    assert contour.z[0][-1] == pytest.approx(sign * bowl(-2, -1, 10))


def test_rsm_stays_within_the_ranges_and_sees_lack_of_fit(dial, scoring):
    edge = wb.rsm(dial(), scoring(bowl), {"a": (3, 5)}, workers=1)
    assert edge.best == {"a": 3} and "curve" in figures(edge)
    cubic = wb.rsm(
        dial(), scoring(lambda a, b, n: 99 + 9 * a + a * a * b, 0.1), {"a": (-2, 2), "b": (-2, 2)}, workers=1
    )
    assert cubic.r_squared > 0.9 and cubic.fit["lack_of_fit_p"].item() < 0.05 and len(cubic.doubts) == 1


def test_a_response_that_never_changes_keeps_the_defaults(dial, scoring):
    for tuner, factors in ((wb.rsm, RANGES), (wb.taguchi, {"a": [-1, 0, 1], "n": [2, 1]})):
        study = tuner(dial(), scoring(lambda a, b, n: 7), factors, workers=1)
        assert study.best_parameters == study.design["defaults"] and study.notes
        json.dumps(study.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("maximise", "best"), [(False, {"a": 2, "b": -1}), (True, {"a": -2, "b": 3})])
def test_a_sweep_covers_its_grid(dial, scoring, maximise, best):
    study = wb.sweep(
        dial(maximise), scoring(lambda a, b, n: 50 + b * n - a), {"a": [2, -2, 0], "b": [-1, 3]}, n=2, workers=1
    )
    assert study.best == best and len(study.runs) == 30 and study.p < 0.05
    assert [list(row) for row in figures(study)["objective"].data[0].z] == [[50, 48, 46], [58, 56, 54]]


@pytest.mark.parametrize(
    ("tuner", "options", "message"),
    [
        ("taguchi", {"factors": {"hmrc": [0.5, 0.6]}}, "'hmcr'"),
        ("taguchi", {"factors": {"hmcr": [0.5, 1.5]}}, "from 0 to 1"),
        ("taguchi", {"factors": {"hmcr": [0.5, 0.5]}}, "all differ"),
        ("taguchi", {"factors": {"hmcr": [0.5, 0.6]}, "hmcr": 0.7}, "hmcr.*fixed"),
        ("taguchi", {"preset": "sohrabi"}, "for supplier-selection cases"),
        ("taguchi", {"replicates": RUNS}, "100,000"),
        ("rsm", {"factors": {"hmcr": (0.9, 0.5)}}, "hmcr.*higher"),
        ("rsm", {"factors": {"hms": (5, 6)}}, "three whole numbers"),
        ("rsm", {"factors": {"par": (0, 1)}, "design": "box-behnken"}, "at least 3 factors"),
        ("sweep", {"factors": {"par": (0, 1), "hmcr": (0, 1), "hms": (2, 3)}}, "one or two factors"),
        ("sweep", {"algorithm": "exact"}, "no parameters"),
    ],
)
def test_a_wrong_design_is_refused_before_any_run(routes, tuner, options, message):
    with pytest.raises(wb.InputError, match=message):
        getattr(wb, tuner)(routes, **options)


def test_the_tuning_presets_are_the_papers_designs():
    effort = {"evaluations": 20, "confirmations": 1, "workers": 1}
    sohrabi = wb.taguchi(wb.generate("supplier-selection"), preset="sohrabi", **effort)
    assert sohrabi.array == "L16(4^5)" and len(sohrabi.runs) == 80
    assert sorted(set(sohrabi.runs["hms"])) == [50, 100, 200, 300]
    nobil = wb.rsm(wb.load("classroom-factories"), preset="nobil", replicates=1, **effort)
    assert set(nobil.runs["algorithm"]) == {"ga"} and set(nobil.runs["population"]) == {100, 200, 300}


def test_a_study_whose_trials_all_tie_says_so():
    case, factors = wb.load("classroom-suppliers"), {"hmcr": [0.5, 0.9]}
    short, longer = (wb.sweep(case, "hs", factors, replicates=2, evaluations=n, workers=1) for n in (20, 1500))
    assert (len(short.notes), len(longer.notes)) == (1, 0)


def test_trials_without_a_budget_all_get_the_algorithms_fixed_one(routes):
    """Left to pace itself, hybrid would search for longer with some values than with others."""
    hybrid = routes.spec.algorithm("hybrid")
    jobs = wb.sweep.design(Setup(1, Budget()), routes, hybrid).jobs(0)
    assert hybrid.budget and {job.budget for job in jobs} == {hybrid.budget}
