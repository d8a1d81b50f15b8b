"""Small cases written after the faults that real files met, each with its right result or its question."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

INPUTS, QUESTIONS = (Path(__file__).parent / name for name in ("inputs", "questions"))


def rows(folder):
    found = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    return pytest.mark.parametrize("row", found, ids=lambda row: row["case"])


@pytest.mark.slow
@rows(INPUTS)
def test_the_command_gives_the_right_result(row, cli, here):
    budget = row["options"].split() or ["--evaluations", 5000 if row["case"] == "no-spare-capacity" else 300]
    ran = cli("solve", INPUTS / row["case"], "--json", *budget)
    assert ran.exit_code == int(row["exit"]), ran.stderr
    assert set(row["names"].split()) <= set(re.findall(r"\w+", ran.stderr))
    result = json.loads(ran.stdout) if ran.exit_code == 0 else {}
    if limit := re.fullmatch(r"(optimal only )?up to (.*)", row["objective"]):
        assert result["objective"] <= float(limit[2]) + 0.005 or (limit[1] and result["status"] != "optimal")
    elif row["objective"]:
        assert result["objective"] == pytest.approx(float(row["objective"]), abs=0.005)


@pytest.mark.slow
@rows(QUESTIONS)
def test_a_file_is_read_rightly_or_asked_about(row, cli, here):
    """Where a question is allowed, the command that the refusal ends with must lead to the right cost."""
    command = ["solve", QUESTIONS / row["case"], "--json", "--evaluations", 300, *shlex.split(row["options"])]
    ran = cli(*command)
    if row["outcome"] == "ask":
        assert ran.exit_code == 2 and all(word in ran.stderr.lower() for word in row["names"].split()), ran.stderr
        if not row["answer"]:
            return
        ran = cli(*command, *shlex.split(row["answer"]))
    elif row["outcome"] == "either" and ran.exit_code == 2:
        ran = cli(*shlex.split(ran.stderr.splitlines()[-1])[1:])
    assert ran.exit_code == 0, ran.stderr
    slack = 0.01 if row["case"] == "town-england" else 0  # its cost is for coordinates that were rounded
    assert json.loads(ran.stdout)["objective"] == pytest.approx(float(row["objective"]), abs=0.006, rel=slack)
