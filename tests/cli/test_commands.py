"""`workbench solve` and `workbench bench`."""

import json

import pytest

import workbench as wb
from workbench.export.cases import save_case

KEYS = "format model algorithm parameters seed status objective bound seconds evaluations breakdown plan"


@pytest.fixture
def folder(tmp_path):
    save_case(wb.load("classroom-routes"), tmp_path / "case")
    return tmp_path / "case"


def test_json_is_all_that_is_printed(cli, folder):
    outcome = cli("solve", folder, "--algorithm", "hs", "--param", "hms=5", "--evaluations", 200, "--json")
    data = json.loads(outcome.stdout)
    assert set(KEYS.split()) <= set(data)
    assert data["objective"] == wb.solve(wb.load(folder), "hs", hms=5, evaluations=200).objective


def test_the_summary_names_the_cost_and_the_routes(cli):
    outcome = cli("solve", "classroom-routes", "--evaluations", 5000)
    assert outcome.exit_code == 0
    assert all(word in outcome.stdout for word in ("Total cost", "Routes", "North"))


def test_a_bad_cell_gets_exit_code_2_with_its_table_row_and_value(cli, folder):
    file = folder / "customers.csv"
    file.write_text(file.read_text().replace(",16", ",plenty"))
    outcome = cli("solve", folder, "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert all(word in outcome.stderr for word in ("customers", "row 4", "plenty"))


@pytest.mark.parametrize(
    "words", [("--param", "hmcr"), ("--param", "seed=3"), ("--set", "colour=red"), ("--time-limit", "-1")]
)
def test_a_bad_option_gets_exit_code_2(cli, words):
    outcome = cli("solve", "classroom-routes", *words)
    assert outcome.exit_code == 2
    assert outcome.stderr.startswith("Error: ")


def test_an_impossible_case_gets_exit_code_3_and_the_reason(cli):
    outcome = cli("solve", "classroom-routes", "--set", "vehicle_capacity=16")
    assert outcome.exit_code == 3
    assert all(named in outcome.stderr for named in ("(proved)", "'G'", "17"))


def test_bench_measures_gaps_and_goes_on_past_a_failure(cli, folder):
    rows = ["file,settings,best_known,proven_optimal", "case,,500,false", "case,vehicle_capacity=1,500,false"]
    (folder.parent / "best_known.csv").write_text("\n".join(rows))
    data = json.loads(cli("bench", folder.parent, "--evaluations", 2000, "--replicates", 2, "--json").stdout)
    assert [run["seed"] for run in data["runs"]] == [1, 2, 1, 2]
    assert data["failed"] == 2
    assert data["mean_gap_percent"] == pytest.approx(sum(run["objective"] / 5 - 100 for run in data["runs"][:2]) / 2)
    assert "2 found no plan" in cli("bench", folder.parent, "--evaluations", 100, "--replicates", 2).stdout


def test_bench_without_an_index_says_what_to_write(cli, folder):
    outcome = cli("bench", folder)
    assert outcome.exit_code == 2
    assert "best_known.csv" in outcome.stderr
