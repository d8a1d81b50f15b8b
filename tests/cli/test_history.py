"""`workbench solve --output` and `workbench history`."""

import json
import re
import shlex
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import workbench as wb
from workbench.core.algorithm import Budget
from workbench.studies.arguments import Setup
from workbench.studies.execution.resuming import carry_out
from workbench.studies.store import entries as store
from workbench.studies.store.database import store_path

SOLVE = ("solve", "classroom-routes", "--algorithm", "hs", "--evaluations", 300)


@pytest.fixture
def data(cli, here):
    def run(*words):
        done = cli(*words, "--json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def full_disk(monkeypatch):
    """In the working folder only."""
    replace = Path.replace

    def fail(path, target):
        if not Path(target).is_absolute():
            raise OSError(28, "No space left on device")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", fail)


def unfinished_study(monkeypatch):
    monkeypatch.setattr("workbench.studies.execution.resuming.PULSE", 0)
    design = wb.compare.design(Setup(1, Budget(evaluations=100)), wb.load("classroom-routes"), "hs,ga", replicates=3)
    with closing(carry_out(design, 1)) as moments:
        return next(study for study in moments if len(study.records) == 2)


def test_a_solve_is_printed_saved_and_stored_alike(data):
    printed = data(*SOLVE, "--output", "plan.json")
    assert wb.load_result("plan.json").to_dict() == printed == data("history", "show", 1)
    assert [(entry["id"], entry["kind"]) for entry in data("history")["entries"]] == [(1, "run")]


@pytest.mark.parametrize("output", ["plan.pdf", "absent/plan.xlsx", ".", "plan.geojson", "case/depots.csv"])
def test_a_wrong_output_is_refused_before_solving(output, cli, here, monkeypatch):
    wb.save(wb.load("classroom-routes"), "case")
    monkeypatch.setattr("workbench.core.run.solving.run", lambda *_, **__: pytest.fail("it was solved"))
    done = cli("solve", "case", "--output", output)
    assert (done.exit_code, done.stdout) == (2, "")


def test_a_failed_write_prints_the_result_and_says_where_it_is(cli, here, full_disk):
    done = cli(*SOLVE, "--output", "plan.xlsx", "--json")
    assert done.exit_code == 2 and "history show 1 --output" in done.stderr
    assert store.load_result(1).to_dict() == json.loads(done.stdout)


def test_a_study_is_printed_and_kept_though_its_file_fails(cli, here, full_disk):
    done = cli(
        "compare",
        "classroom-routes",
        "--algorithms",
        "hs,ga",
        *SOLVE[4:],
        "--replicates",
        1,
        "--workers",
        1,
        "--output",
        "a.xlsx",
    )
    assert done.exit_code == 2 and "history show 1 --output" in done.stderr and "2 runs" in done.stdout


def test_an_unusable_store_costs_only_a_warning(cli, here):
    store_path().write_text("not a database " * 20)
    done = cli(*SOLVE, "--output", "plan.json", "--json")
    assert done.exit_code == 0 and "not in the history" in done.stderr
    assert wb.load_result("plan.json").to_dict() == json.loads(done.stdout)


def test_with_neither_store_nor_file_the_result_goes_to_a_temporary_folder(cli, here, full_disk, monkeypatch):
    store_path().mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(here))
    done = cli(*SOLVE, "--output", "plan.xlsx", "--json")
    assert wb.load_result(re.search("is kept in (.*)", done.stderr)[1]).to_dict() == json.loads(done.stdout)


def test_a_run_reopens_and_repeats_with_its_case_as_it_then_was(cli, data):
    case = wb.load("classroom-routes")
    wb.save(case, "mine")
    first = data("solve", "mine", *SOLVE[2:])
    wb.save(case.edit({"customers": case.tables["customers"].head(3)}), "mine")
    saving, solving = (shlex.split(line)[1:] for line in cli("history", "show", 1).stdout.splitlines()[-2:])
    assert cli(*saving, "--output", "then.json").exit_code == 0
    assert wb.load_result("then.json").case.ids("customers") == case.ids("customers")
    assert data(*solving)["plan"] == first["plan"]


def test_comparing_two_runs_names_what_differs(cli, data):
    case = wb.load("classroom-routes")
    before = wb.solve(case, "hs", evaluations=300)
    closed, depots = before.plan["depots"]["id"][0], case.tables["depots"]
    depots["status"] = depots["id"].map({closed: "closed"})
    depots.loc[0, "fixed_cost"] += 1
    after = wb.solve(case.edit({"depots": depots}, vehicle_cost=77), "hs", evaluations=300, par=0.5)
    ids = store.save_result(before), store.save_result(after)
    compared = data("history", "compare", *ids)
    rows = {(row["section"], row["name"]): row for row in compared["differences"]}
    assert rows["outcome", "objective"]["change"] == after.objective - before.objective
    assert rows["settings", "vehicle_cost"]["second"] == 77 and rows["parameters", "par"]["second"] == 0.5
    assert rows["tables", "depots.fixed_cost"]["second"] == f"1 of {len(depots)} cells differ"
    assert not {("parameters", "hmcr"), ("tables", "depots.id")} & rows.keys()
    assert ("closed", closed) in [(row["change"], row["id"]) for row in compared["changes"]]
    assert "depots.status" in cli("history", "compare", *ids).stdout


def test_any_two_entries_compare_but_unrelated_plans_have_no_changes(data, solved, hostile, monkeypatch):
    for result in (hostile, solved("location-routing"), solved("cost-time")):
        store.save_result(result)
    for other in (2, 3, unfinished_study(monkeypatch).id):
        compared = data("history", "compare", 1, other)
        assert "changes" not in compared and "case" in [row["name"] for row in compared["differences"]]


def test_an_unfinished_study_resumes_in_its_own_entry(cli, data, monkeypatch):
    study = unfinished_study(monkeypatch)
    assert "2 of 6" in cli("history").stdout
    assert f"history resume {study.id}" in cli("history", "show", study.id).stdout
    resumed = data("history", "resume", study.id, "--workers", 1)
    assert (resumed["id"], resumed["reused"], len(resumed["runs"])) == (study.id, 2, 6)
    assert data("history", "show", study.id, "--output", "study.xlsx")["runs"] == resumed["runs"]


def test_delete_takes_all_that_are_named_or_none(cli, data, hostile):
    for _ in range(3):
        store.save_result(hostile)
    assert cli("history", "delete", 1, 9).exit_code == 2
    assert [entry["id"] for entry in data("history", "--limit", 2)["entries"]] == [3, 2]
    assert data("history", "delete", 1, 3)["deleted"] == [1, 3]
    assert [entry["id"] for entry in data("history")["entries"]] == [2]


@pytest.mark.parametrize("words", ["show", "show 9", "compare 1", "delete", "resume 1", "list 1", "--output a.csv"])
def test_wrong_usage_is_refused(words, cli, hostile):
    store.save_result(hostile)
    done = cli("history", *words.split())
    assert (done.exit_code, done.stdout) == (2, "") and "history" in done.stderr


def test_names_stay_text_in_the_terminal(cli, here, hostile, solved):
    case = wb.Case("[red]\x1b[2J[/]", hostile.case.spec, hostile.case.frames, hostile.case.settings)
    for result in (hostile, wb.solve(case, "hs", evaluations=300)):
        store.save_result(result)
    for words in ("list", "show 1", "compare 1 2"):
        printed = cli("history", *words.split()).stdout
        assert hostile.case.name in printed and "\x1b" not in printed
