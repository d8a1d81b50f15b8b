"""A verdict goes by the right measure, tells the cases apart, and does not depend on the order of picking."""

import json
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import workbench as wb
from workbench.studies.execution.resuming import finish
from workbench.studies.history import reopen
from workbench.studies.measures import measured, median_front
from workbench.studies.store.database import store_path

QUICK = {"evaluations": 200, "workers": 1}


@pytest.fixture(scope="module")
def factories():
    return wb.load("classroom-factories")


def test_fronts_share_the_scale_of_their_case():
    fronts = [[[0, 100], [10, 0]], [[5, 50]], [[10, 100]]]
    records = [{"run": run, "case": "a", "front": np.array(front, float)} for run, front in enumerate(fronts)]
    records += [{"run": 3, "case": "b", "front": np.array([[1e9, 1e9]])}, {"run": 4, "case": "a"}]
    areas = {0: 0.21 / 1.21, 1: 0.36 / 1.21, 2: 0.01 / 1.21, 3: 1, 4: None}
    assert measured(records, "hypervolume") == pytest.approx(areas)
    assert measured(records, "igd")[0] == pytest.approx(0.5**0.5 / 3)


def test_the_median_front_is_what_half_of_all_runs_reach():
    runs = [{"front": np.array([point], float)} for point in ([1, 3], [2, 2], [3, 1])]
    assert median_front(runs).tolist() == [[2, 3], [3, 2]]
    assert median_front([*runs, {}, {}]).tolist() == [[3, 3]] and not len(median_front([runs[0], {}, {}]))


@pytest.mark.parametrize("measure", ["hypervolume", "igd"])
def test_quartiles_curves_targets_and_exports_of_fronts_are_of_the_measure(factories, measure, tmp_path):
    study = wb.compare(factories, ["hs", "nsga2"], replicates=3, measure=measure, target=0.1, **QUICK)
    values = study.runs.groupby("entrant")[measure]
    assert study.summary["median"].tolist() == pytest.approx(values.median().tolist())
    curves = study.convergence.groupby("entrant")["median"]
    assert curves.last().tolist() == pytest.approx(values.median().tolist()) and curves.nunique().min() > 1
    assert study.summary["reference"][0] in study.runs[measure].tolist() and study.summary["gap_percent"].isna().all()
    assert {"attainment", "time_to_target"} <= set(wb.plots.study(study))
    with zipfile.ZipFile(wb.save(study, tmp_path / "runs.ioh.zip")) as files:
        data = json.loads(files.read(next(name for name in files.namelist() if name.endswith(".json"))))
    assert data["maximization"] == (measure == "hypervolume")
    assert data["scenarios"][0]["runs"][0]["best"]["y"] == pytest.approx(study.runs[measure][0], abs=0.02)


@pytest.mark.slow
def test_a_comparison_of_fronts_goes_by_the_whole_front_and_names_its_measure():
    case, options = wb.load("iran-factories"), {"replicates": 5, "evaluations": 20_000, "workers": 1}
    study = wb.compare(case, ["hs", "nsga2"], **options)
    areas = study.runs.groupby("entrant")["hypervolume"]
    assert areas.min()["nsga2"] > areas.max()["hs"]
    assert study.leaders == ["nsga2"]
    assert study.to_dict()["measure"] == study.tests["measure"][0] == next(iter(wb.plots.study(study))) == "hypervolume"


@pytest.mark.parametrize(("measure", "pick"), [(None, "idxmax"), ("igd", "idxmin"), ("objective", "idxmin")])
def test_a_sweep_picks_the_best_median_of_its_measure(factories, measure, pick):
    study = wb.sweep(factories, "nsga2", {"population": [4, 10, 40]}, replicates=3, measure=measure, **QUICK)
    medians = study.runs.groupby("population")[measure or "hypervolume"].median()
    assert study.best == {"population": getattr(medians, pick)()}
    assert study.summary["median"].tolist() == pytest.approx(medians.tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tuner", "size"), [("taguchi", {"replicates": 1}), ("rsm", {"replicates": 1}), ("tune", {"runs": 24})]
)
def test_a_tuner_of_fronts_confirms_by_hypervolume_and_resumes_to_the_same_end(factories, tuner, size):
    study = getattr(wb, tuner)(factories, "nsga2", {"population": (4, 40)}, confirmations=3, **size, **QUICK)
    tuned = study.confirmation_runs.query("trial == 'tuned'")["hypervolume"]
    assert study.confirmation["tuned_median"] == pytest.approx(tuned.median()) and study.measure.maximise
    assert json.dumps(study.to_dict(), allow_nan=False) and "confirmation" in wb.plots.study(study)
    with closing(sqlite3.connect(store_path())) as db, db:
        db.execute("DELETE FROM runs WHERE run > ?", (study.design_total - 1,))
    assert finish(reopen(study.id), workers=1).conclusion == study.conclusion


def test_a_stored_comparison_without_fronts_goes_by_the_hypervolumes_that_it_kept(factories):
    study = wb.compare(factories, ["hs", "nsga2"], replicates=2, **QUICK)
    records = [{key: part for key, part in record.items() if key != "front"} for record in study.records]
    earlier = replace(study, design={**study.design, "measure": None}, records=records)
    assert earlier.values(records) == [record["hypervolume"] for record in records]


@pytest.mark.parametrize(("study", "measure"), [("compare", "igd"), ("sweep", "area"), ("what_if", "hypervolume")])
def test_a_measure_that_does_not_apply_is_refused(routes, study, measure):
    with pytest.raises(wb.InputError, match="measure"):
        getattr(wb, study)(routes, measure=measure)


@pytest.mark.slow
def test_tied_leaders_are_named_together_in_any_order(dial, scoring):
    algorithm = scoring(lambda a, b, n: 100 + 50 * b, noise=1)
    entrants = {"one": algorithm, "two": (algorithm, {"a": 1}), "poor": (algorithm, {"b": 1})}
    studies = [wb.compare(dial(), dict(order), replicates=6, workers=1) for order in permutations(entrants.items())]
    assert len({study.conclusion for study in studies}) == 1
    assert {frozenset(study.leaders) for study in studies} == {frozenset(["one", "two"])}
    last = studies[-1].standings.iloc[-1]
    assert last[["entrant", "wins", "ties", "losses", "merit"]].tolist() == ["poor", 0, 0, 2, 0]


def test_entrants_that_each_win_a_case_are_not_called_alike(dial):
    @wb.algorithm(wb.Parameter("side", default=1, low=-1, high=1, help=""))
    def leaning(search, side):
        slope = {"up": 9, "flat": 0, "down": -9}[search.request.case.name]
        search.genes.evaluate(np.array([100 + side * slope + search.request.seed / 10]))
        yield search.progress()

    cases = [dial(name=name) for name in ("up", "flat", "down")]
    study = wb.compare(cases, {"x": leaning, "y": (leaning, {"side": -1})}, replicates=6, workers=1)
    assert study.standings[["wins", "ties", "losses"]].to_numpy().tolist() == [[1, 1, 1], [1, 1, 1]]
    assert study.tests["better"].fillna("").tolist() == ["", "y", "", "x"]
