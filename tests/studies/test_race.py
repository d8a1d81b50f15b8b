"""Tuning over several cases. Its cases here have an objective that the algorithm states, so the truth is known."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import workbench as wb
from workbench.algorithms.general import GENERAL
from workbench.studies.history import reopen
from workbench.studies.tuning.race import schedule
from workbench.studies.tuning.trials import check_range, usual_range

QUICK = {"evaluations": 30, "workers": 1}


def other(case, name):
    return replace(case.edit({"things": pd.DataFrame({"id": [name]})}), name=name)


@pytest.mark.parametrize("maximise", [False, True])
def test_it_finds_the_optimum_drops_the_poor_and_confirms_on_the_cases_kept_out(dial, scoring, maximise):
    scorer = scoring(lambda a, b, n: 1000 + (-1 if maximise else 1) * ((a - 6) ** 2 + 0.01 * b), noise=0.05)
    one, two, *kept_out = (other(dial(maximise), name) for name in ("one", "two", "three", "four"))
    study = wb.tune([one, two], scorer, {"a": (-10, 10), "b": (-10, 10)}, runs=100, test=kept_out, n=3, workers=1)
    assert study.best["a"] == pytest.approx(6, abs=0.7)
    assert study.importance["factor"].tolist() == ["a", "b"]
    assert len(study.runs) == 100 and set(study.runs["case"]) == {"one", "two"} and set(study.runs["n"]) == {3}
    history = study.history
    assert set(history["runs"][(history["a"] - 6).abs() > 4]) == {2} and study.ranking["runs"][0] >= 8
    assert history["screening_rank"].tail(12).mean() < history["screening_rank"].head(12).mean()
    assert [row["case"] for row in study.confirmation["cases"]] == ["three", "four"]
    assert study.confirmation["real"] and study.confirmation["gain_percent"] == pytest.approx(3.6, abs=0.3)
    assert not set(study.confirmation_runs["seed"]) & set(study.runs["seed"])
    assert {"history", "settings", "importance", "confirmation"} == set(wb.plots.study(study))


def test_pure_noise_is_not_called_a_gain(dial, scoring):
    study = wb.tune(dial(), scoring(lambda a, b, n: 100, noise=1), runs=30, workers=1)
    assert not study.confirmation["real"] and study.notes


def test_the_schedule_spends_nearly_all_the_runs_and_never_more():
    for cases in (1, 2, 3, 7, 30):
        for runs in (*range(8, 130), 300, 400, 5000):
            rounds = schedule(runs, cases)
            spent = sum(size * blocks for part in rounds.values() for size, blocks in part)
            assert runs - rounds["screening"][0][1] < spent <= runs
            assert all(size <= sum(count for count, _ in rounds["screening"]) for size, _ in rounds["finals"])


def test_every_position_in_every_usual_range_is_a_value_that_the_parameter_takes():
    for parameter in (parameter for algorithm in GENERAL for parameter in algorithm.parameters):
        span = check_range(parameter, usual_range(parameter))
        assert span.nearest(parameter.default) == parameter.default
        if not parameter.choices:
            values = [parameter.check(span.value(position / 50)) for position in range(51)]
            assert values == sorted(values) and len(set(values)) > 20
            assert [values[0], values[-1]] == pytest.approx(span.values, rel=0.01)


def test_a_stopped_study_resumes_to_the_same_end_and_reopens(monkeypatch):
    monkeypatch.setattr("workbench.studies.execution.resuming.PULSE", 0)
    cases, options = [wb.load("sphere"), wb.load("rastrigin")], {"runs": 36, "population": 6, "confirmations": 1}

    def stop(study):
        if len(study.records) == 13:
            assert wb.plots.study(study)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wb.tune(cases, "ga", watch=stop, **options, **QUICK)
    resumed, whole = (wb.tune(cases, "ga", fresh=fresh, **options, **QUICK) for fresh in (False, True))
    assert resumed.reused == 13 and resumed.history.equals(whole.history)
    assert reopen(resumed.id).best == whole.best and isinstance(whole.best["selection"], str)


@pytest.mark.slow
def test_two_workers_and_a_cluster_give_the_same_study_of_a_users_function():
    distributed = pytest.importorskip("distributed")
    case = wb.problem(lambda x: float(x @ x), [-1] * 3, [2] * 3)
    options = {"runs": 40, "evaluations": 200, "fresh": True, "confirmations": 2}
    studies = [wb.tune(case, "pso", workers=workers, **options) for workers in (1, 2)]
    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster:
        studies.append(wb.tune(case, "pso", scheduler=cluster.scheduler_address, **options))
    assert all(study.history.equals(studies[0].history) and study.best == studies[0].best for study in studies)


def test_the_command_prints_the_best_values_and_their_confirmation(cli):
    words = ["tune", "sphere", "rastrigin", "--algorithm", "ga", "--runs", 12, "--test", "ackley", "--workers", 1]
    words += ["--factor", "population=4:9", "--factor", "selection=rank,roulette", "--evaluations", 20]
    data = json.loads(cli(*words, "--json").stdout)
    assert 4 <= data["best"]["population"] <= 9 and data["best"]["selection"] in ("rank", "roulette")
    assert len(data["runs"]) == 12 and {run["case"] for run in data["confirmation"]["runs"]} == {"ackley"}
    assert "1 case kept out" in " ".join(cli(*words).stdout.split())


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"test": wb.load("sphere")}, "kept out"),
        ({"test": [wb.load("classroom-routes")]}, "same model"),
        ({"factors": {"hms": (9, 3)}}, "hms.*higher"),
        ({"factors": {"hms": (3, 9)}, "hms": 4}, "hms.*fixed"),
        ({"algorithm": "random"}, "random.*parameters"),
        ({"runs": 3}, "runs.* 4 "),
    ],
)
def test_a_mistaken_design_is_refused(options, said):
    with pytest.raises(wb.InputError, match=said):
        wb.tune([wb.load("sphere"), wb.load("ackley")], **options)


@pytest.mark.parametrize(("factors", "saturated"), [("abn", True), ("ab", False), ("a", False)])
def test_a_saturated_taguchi_array_is_pointed_out(dial, scoring, factors, saturated):
    """In L4, the third factor's column is the interaction of the first two, so n seems to matter."""
    scorer, levels = scoring(lambda a, b, n: 10 + a * b), {"a": [-1, 1], "b": [-1, 1], "n": [1, 2]}
    study = wb.taguchi(dial(), scorer, {name: levels[name] for name in factors}, replicates=1, workers=1)
    assert study.saturated == saturated
    assert not saturated or study.anova.set_index("source")["share_percent"]["n"] == pytest.approx(100)
