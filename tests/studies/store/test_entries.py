"""The store gives back what it was given, and a file of each of its versions opens."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import workbench as wb
from workbench.studies.history import listing, reopen
from workbench.studies.store import entries as store
from workbench.studies.store.database import store_path


@pytest.fixture
def routes():
    return wb.load("classroom-routes")


def test_a_run_reopens_whole_with_its_case_as_it_then_was(routes):
    result = wb.solve(routes.edit(vehicle_cost=77), "hs", evaluations=50)
    again = reopen(store.save_result(result))
    assert again.to_dict() == result.to_dict() and again.case.settings["vehicle_cost"] == 77
    assert store.entries()[["kind", "runs", "finished"]].to_numpy().tolist() == [["run", 1, True]]


def test_entries_that_look_alike_are_named_by_what_sets_them_apart(routes):
    for case, hmcr in ((routes, 0.9), (routes, 0.5), (routes.edit(vehicle_cost=77), 0.9)):
        store.save_result(wb.solve(case, "hs", evaluations=50, hmcr=hmcr, seed=1))
    names = ["hs, seed 1, vehicle cost 77", "hs, seed 1, hmcr 0.5", "hs, seed 1"]
    assert listing(store.entries())["what"].tolist() == names
    store.rename(3, "Dearer vans")
    assert listing(store.entries())["what"].tolist() == ["Dearer vans", names[1], "hs, seed 1, hmcr 0.9"]
    assert reopen(3).case.settings["vehicle_cost"] == 77


def test_writers_that_start_together_lose_nothing(routes):
    result = wb.solve(routes, "hs", evaluations=50)
    with ThreadPoolExecutor(8) as writers:
        ids = list(writers.map(store.save_result, [result] * 24))
    assert sorted(ids) == sorted(store.entries()["id"]) == list(range(1, 25))


def test_deleting_keeps_the_case_that_another_entry_has(routes):
    result = wb.solve(routes, "hs", evaluations=50)
    first, second = store.save_result(result), store.save_result(result)
    store.delete(first)
    assert reopen(second).objective == result.objective
    store.delete(second)
    with closing(sqlite3.connect(store_path())) as db:
        assert [db.execute(f"SELECT count(*) FROM {name}").fetchone() for name in ("runs", "cases")] == [(0,), (0,)]
    with pytest.raises(wb.InputError, match="no entry 2"):
        reopen(second)


def test_a_newer_or_damaged_store_is_refused_and_left_alone():
    with closing(sqlite3.connect(store_path())) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(wb.InputError, match="has version 99"):
        store.entries()
    store_path().write_text("not a database " * 99)
    with pytest.raises(wb.InputError, match="WORKBENCH_HOME"):
        store.entries()
    assert store_path().read_text() == "not a database " * 99


def test_a_store_of_version_1_still_opens():
    with closing(sqlite3.connect(store_path())) as db:
        db.executescript((Path(__file__).parent / "store-v1.sql").read_text())
    entries = store.entries()
    assert set(entries["kind"]) == {"run", "compare", "taguchi", "rsm", "sweep", "what-if"}
    for entry in entries.itertuples():
        stored = reopen(entry.id)
        result = stored if entry.kind == "run" else stored.result(1)
        assert result.case.problem.evaluate(result.plan).objective == pytest.approx(result.objective)
        assert entry.kind == "run" or (stored.finished and len(stored.to_dict()["runs"]))


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE cases SET data = x'00ff'",
        "UPDATE runs SET record = '{\"run' WHERE run = 2",
        "UPDATE runs SET record = '[]' WHERE run = 2",
        "UPDATE entries SET design = CAST(x'ff' AS TEXT), created = 'x', total = 'y'",
    ],
)
def test_a_damaged_entry_is_named_can_be_deleted_and_blocks_nothing(routes, cli, damage):
    def compare():
        return wb.compare(routes, "hs", replicates=2, evaluations=20, workers=1)

    broken = compare().id
    with closing(sqlite3.connect(store_path())) as db, db:
        db.execute(damage)
    with pytest.raises(wb.InputError, match=rf"\b{broken}\b.*damaged"):
        reopen(broken)
    assert reopen(compare().id).finished
    assert cli("history").exit_code == cli("history", "delete", broken).exit_code == 0
    assert broken not in store.entries()["id"].tolist()
