"""Users' own cases are never replaced unasked, and a store is its owner's alone."""

import os
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import workbench as wb
from workbench.studies.execution.resuming import carry_out
from workbench.studies.history import reopen
from workbench.studies.store import cases, database
from workbench.studies.store import entries as store
from workbench.studies.store.database import connect, in_this_store, kept_apart, store_path

posix = pytest.mark.skipif(os.name != "posix", reason="permissions are those of POSIX")


def write_version(number):
    with closing(sqlite3.connect(store_path())) as db:
        db.executescript((Path(__file__).parent / f"store-v{number}.sql").read_text())


def test_a_case_of_a_taken_name_is_kept_beside_the_first(clean, content):
    other = clean.edit(service_level=0.8)
    first, second = cases.keep_case(clean), cases.keep_case(other)
    assert (cases.keep_case(clean), cases.keep_case(other)) == (first, second)
    assert [own.name for own in cases.own_cases().values()] == [clean.name, f"{clean.name}-2"]
    cases._held.cache_clear()  # as after a restart
    assert [content(cases.open_case(id)) for id in (first, second)] == [content(clean), content(other)]
    assert clean.name not in first


def test_deleting_a_case_takes_its_files_and_leaves_its_runs(clean):
    id = cases.keep_case(clean)
    cases.write_note(id, "files", {"mine.csv": "secret"})
    run = store.save_result(wb.solve(cases.open_case(id), "hs", evaluations=50))
    cases.delete_case(id)
    assert cases.own_cases(unread=True) == {} and cases.read_note(id, "files") is None
    assert reopen(run).case.ids("customers") == clean.ids("customers")
    with pytest.raises(wb.InputError):
        cases.open_case(id)


def test_only_the_latest_notes_of_a_bounded_topic_stay():
    cases.write_note("upload", "files", 0)
    for tab in "abca":
        cases.write_note(tab, "controls", tab, most=2)
    assert [cases.read_note(tab, "controls") for tab in "abc"] == ["a", None, "c"]
    assert cases.read_note("upload", "files") == 0


def test_migrating_a_store_of_version_1_changes_none_of_its_rows(clean):
    def rows():
        with closing(sqlite3.connect(store_path())) as db:
            return [db.execute(f"SELECT * FROM {name}").fetchall() for name in ("entries", "cases", "runs")]

    write_version(1)
    before = rows()
    with ThreadPoolExecutor(4) as together:
        assert len(set(together.map(cases.reserve, "abcd"))) == 4
    with connect() as db:
        assert db.execute("PRAGMA user_version").fetchone() == (database.VERSION,)
    assert rows() == before and all(before)


def test_a_history_of_version_1_with_an_assumed_rate_opens_as_it_was_solved():
    write_version("1-assumed")
    run, study = reopen(1), reopen(2)
    assert study.finished and run.case.settings["outbound_rate"] == 1
    assert any("outbound_rate" in warning for warning in run.warnings)
    for result in (run, *map(study.result, study.runs["run"])):
        assert result.case.problem.evaluate(result.plan).objective == pytest.approx(result.objective)
    id = cases.keep_case(run.case)
    cases._held.cache_clear()
    assert cases.open_case(id).warnings == run.case.warnings


def test_a_store_of_version_2_opens_with_its_own_cases():
    write_version(2)
    (id,) = cases.own_cases()
    assert cases.open_case(id).settings["outbound_rate"] == 0.5 and cases.read_note(id, "answers") == []
    assert reopen(1).case.ids("customers") == cases.open_case(id).ids("customers")


def test_visitors_share_no_case_and_no_run_and_an_unknown_one_gets_nothing(clean):
    def compare():
        return wb.compare(clean, "hs", replicates=2, evaluations=20, workers=1)

    compare()  # the owner's
    visitor = ["ann"]
    with kept_apart(lambda: visitor[0]):
        id, study, anns = cases.keep_case(clean), compare(), in_this_store(cases.own_cases)
        assert study.reused == 0
        visitor[0] = "../bob"
        assert store.entries().empty and not cases.own_cases() and list(anns()) == [id]
        for take in (lambda: cases.open_case(id), lambda: reopen(study.id), lambda: store.delete(study.id)):
            with pytest.raises(wb.InputError):
                take()
        assert compare().reused == 0
        visitor[0] = None
        with pytest.raises(wb.InputError):
            store.entries()
    assert len(store.entries()) == 1
    assert os.name != "posix" or open_to_others(store_path().parent) == []


def test_a_study_is_known_to_be_running_until_its_last_driver_ends(clean):
    done = wb.compare(clean, "hs", replicates=2, evaluations=20, workers=1)
    drivers = [carry_out(reopen(done.id), workers=1) for _ in range(2)]
    assert [next(driver).id for driver in drivers] == [done.id] * 2
    for driver in drivers:
        assert store.is_running(done.id)
        driver.close()
    assert not store.is_running(done.id) and [path.name for path in store_path().parent.iterdir()] == [database.FILE]


def open_to_others(folder):
    return [path.name for path in (folder, *folder.iterdir()) if stat.S_IMODE(path.stat().st_mode) & 0o077]


@posix
def test_a_new_store_and_its_side_files_are_private(tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_HOME", str(home := tmp_path / "new"))
    with connect():
        assert len(list(home.iterdir())) == 3 and open_to_others(home) == []


@posix
@pytest.mark.parametrize("alone", [True, False])
def test_an_existing_store_becomes_private_and_so_does_a_folder_that_holds_nothing_else(alone):
    write_version(1)
    home = store_path().parent
    with closing(sqlite3.connect(store_path())) as other:
        other.executescript("PRAGMA journal_mode = WAL; SELECT * FROM entries")
        for path in (home, *home.iterdir()):
            path.chmod(0o755)
        if not alone:
            (home / "thesis.tex").touch(0o600)
        assert len(store.entries())
        assert open_to_others(home) == ([] if alone else [home.name])
