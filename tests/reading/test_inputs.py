"""Small cases written after the mistakes that real files met, each with its right result."""

import csv
import json
import re
from pathlib import Path

import pytest

INPUTS = Path(__file__).parent / "inputs"
ROWS = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["case"])
def test_the_command_gives_the_right_result(row, cli, here):
    budget = row["options"].split() or ["--evaluations", 5000 if row["case"] == "no-spare-capacity" else 300]
    ran = cli("solve", INPUTS / row["case"], "--json", *budget)
    assert ran.exit_code == int(row["exit"]), ran.stderr
    result = json.loads(ran.stdout) if ran.exit_code == 0 else {"warnings": [ran.stderr]}
    if row["names"]:
        assert any(set(row["names"].split()) <= set(re.findall(r"\w+", text)) for text in result["warnings"])
    if limit := re.fullmatch(r"(optimal only )?up to (.*)", row["objective"]):
        assert result["objective"] <= float(limit[2]) + 0.005 or (limit[1] and result["status"] != "optimal")
    elif row["objective"]:
        assert result["objective"] == pytest.approx(float(row["objective"]), abs=0.005)
