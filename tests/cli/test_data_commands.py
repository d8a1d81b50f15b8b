"""`workbench check`, `template` and `generate`."""

import json

import openpyxl
import pytest

import workbench as wb
from workbench.models import MODELS, get_model


@pytest.mark.parametrize("model", MODELS)
def test_a_template_explains_itself_and_solves(cli, tmp_path, model):
    path = tmp_path / "template.xlsx"
    assert cli("template", model, "--output", path).exit_code == 0
    book = openpyxl.load_workbook(path)
    for table in get_model(model).tables:
        for column, cell in zip(table.columns, book[table.name][1], strict=True):
            assert cell.value == column.name and column.help in cell.comment.text
        assert book[table.name].column_dimensions["A"].number_format == "@"
    assert wb.solve(wb.load(path), "hs", evaluations=100).status == "feasible"


def test_a_default_name_never_replaces_a_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [cli("template", "cost-time").exit_code for _ in range(2)] == [0, 2]


def test_generate_writes_the_case_that_python_makes(cli, tmp_path, content):
    assert cli("generate", "cost-time", "--size", "customers=4", "--seed", 7, "--output", tmp_path / "c").exit_code == 0
    assert content(wb.load(tmp_path / "c")) == content(wb.generate("cost-time", customers=4, seed=7))
    assert "Did you mean 'customers'" in cli("generate", "cost-time", "--size", "custmers=4").stderr


def test_check_tells_valid_from_invalid_from_impossible(cli, folder):
    paths = {
        "valid": folder(),
        "invalid": folder(customers=("85.5", "[red]x")),
        "impossible": folder(warehouses=(",,9800", ",10,9800")),
    }
    verdicts = {}
    for (status, path), code in zip(paths.items(), (0, 2, 3), strict=True):
        outcome = cli("check", path, "--json")
        verdicts[status] = json.loads(outcome.stdout)
        assert (outcome.exit_code, verdicts[status]["status"]) == (code, status)
    assert verdicts["invalid"]["findings"][0]["row"] == 3
    assert "1,510" in " ".join(verdicts["impossible"]["obstacles"])
    assert "value '[red]x'" in cli("check", paths["invalid"]).stderr


def test_set_gives_the_decimal_mark_of_an_ambiguous_file(cli, folder):
    path = folder(customers="id;lat;lon;demand;variance\nA;48;7;1,234;1\n")
    assert [cli("check", path, *more).exit_code for more in ((), ("--set", "decimal=comma"))] == [2, 0]
