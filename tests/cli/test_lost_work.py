"""Nothing that is made from a case may replace that case."""

import os
from pathlib import Path

import pytest

import workbench as wb
from workbench.studies.store.entries import entries

QUICK = ("--evaluations", 30, "--workers", 1)


def files_below(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def mine(here, clean):
    """The same case as a workbook, a zip and a folder, with links to them."""
    for name in ("mine.xlsx", "mine.zip", "mine"):
        wb.save(clean, name)
    Path("soft.xlsx").symlink_to("mine.xlsx")
    Path("door").symlink_to("mine")
    os.link("mine.xlsx", "hard.xlsx")
    before = files_below(here)
    yield
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("mine.xlsx", "mine/../mine.xlsx"),
        ("soft.xlsx", "mine.xlsx"),
        ("mine.xlsx", "hard.xlsx"),
        ("mine.zip", "mine.zip"),
        ("mine", "door/customers.csv"),
        ("mine", "mine/more.csv"),
        ("door", "mine"),
    ],
)
@pytest.mark.parametrize("command", ["solve", "what-if", "compare"])
def test_a_command_refuses_before_it_runs(cli, mine, command, source, output):
    assert cli(command, source, *QUICK, "--output", output).exit_code == 2
    assert entries().empty


def test_an_edited_case_and_a_reopened_result_remember_it(mine, here, monkeypatch):
    case = wb.load("mine.xlsx").edit(service_level=0.9)
    result = wb.solve(case, "hs", evaluations=30)
    study = wb.compare([wb.load("mine.zip"), case], "hs,sa", replicates=1, evaluations=30, workers=1)
    reopened = wb.load_result(wb.save(result, "plan.json"))
    monkeypatch.chdir(here / "mine")
    for value in (result, study, reopened):
        with pytest.raises(wb.InputError):
            wb.save(value, "../mine.xlsx")
    assert str(here) not in (here / "plan.json").read_text()


def test_the_history_remembers_it(cli, mine):
    assert cli("solve", "mine.xlsx", *QUICK, "--algorithm", "hs").exit_code == 0
    for option in ("--output", "--save-case"):
        assert cli("history", "show", 1, option, "hard.xlsx").exit_code == 2


def test_an_earlier_result_of_the_cases_name_is_replaced(mine):
    result = wb.solve(wb.load("mine"), "hs", evaluations=30)
    assert [wb.save(result, "mine/mine.xlsx").exists() for _ in range(2)] == [True, True]


def test_a_result_does_not_join_a_folder_of_workbooks(here, clean):
    Path("books").mkdir()
    wb.save(clean, "books/tables.xlsx")
    with pytest.raises(wb.InputError):
        wb.save(wb.solve(wb.load("books"), "hs", evaluations=30), "books/plan.xlsx")


def test_the_next_case_does_not_replace_the_first(cli, here):
    before = wb.save(wb.load("france-greenfield"), "first.xlsx").read_bytes()
    assert cli("solve", "first.xlsx", *QUICK, "--next-case", here / "first.xlsx").exit_code == 2
    assert Path("first.xlsx").read_bytes() == before and entries().empty


@pytest.mark.parametrize("command", ["template", "generate"])
@pytest.mark.parametrize("output", ["mine.xlsx", "mine.zip", "mine"])
def test_a_new_case_replaces_nothing_without_force(cli, here, clean, command, output):
    wb.save(clean, output)
    before = files_below(here)
    assert cli(command, clean.model, "--output", output).exit_code == 2
    assert files_below(here) == before
    assert cli(command, clean.model, "--output", output, "--force").exit_code == 0
    assert files_below(here) != before
