"""The study commands keep to their JSON keys and exit codes."""

import inspect
import json

import pandas as pd
import pytest

import workbench as wb
from workbench.cli import studies

QUICK = ["classroom-routes", "--evaluations", 50, "--workers", 1]
RUN = {"algorithm", "parameters", "scenario", "seed", "objective", "seconds"}
COMMANDS = {
    "compare": (["--algorithms", "hs,ga", "--replicates", 3], 6, {"summary", "tests"}),
    "taguchi": (
        ["--factor", "hmcr=0.7,0.8,0.9", "--factor", "hms=5,9,20", "--replicates", 2],
        18,
        {"array", "effects"},
    ),
    "rsm": (["--factor", "par=0.1:0.9", "--factor", "hms=4:21", "--replicates", 1], 11, {"r_squared", "confirmation"}),
    "sweep": (["--factor", "par=0.1,0.5", "--param", "hms=4"], 10, {"best"}),
    "what-if": (
        ["--vary", "vehicle_cost=0,9", "--scale", "customers.demand=1,99", "--algorithms", "hs,ga"],
        8,
        {"grid"},
    ),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_json_text_and_csv_tell_of_the_same_study(cli, tmp_path, command):
    options, runs, keys = COMMANDS[command]
    data = json.loads(cli(command, *QUICK, *options, "--json").stdout)
    assert len(data["runs"]) == runs and keys <= set(data) and all(set(run) >= RUN for run in data["runs"])
    text = cli(command, *QUICK, *options, "--output", tmp_path / "tables")
    assert text.exit_code == 0 and data["conclusion"] in text.stdout and "--fresh" in text.stderr
    assert pd.read_csv(tmp_path / "tables/runs.csv")["seed"].tolist() == [run["seed"] for run in data["runs"]]


def test_a_scenarios_name_is_printed_as_text_not_markup(cli):
    done = cli("what-if", *QUICK, "--scenario", "[red]Boom: customers.demand*1.1; vehicle_cost=5")
    assert done.exit_code == 0 and "[red]Boom" in done.stdout


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["rsm", "--factor", "par=0.1,0.9"], 2, "NAME=LOW:HIGH"),
        (["taguchi", "--factor", "par=0.1,,0.9"], 2, "empty value"),
        (["sweep", "--output", "tables.pdf"], 2, "Name a folder"),
        (["compare", "--set", "vehicle_capacity=0.5"], 3, "proved"),
    ],
)
def test_a_failed_study_prints_no_json_and_exits_with_its_code(cli, words, code, message):
    done = cli(words[0], *QUICK, *words[1:], "--json")
    assert (done.exit_code, done.stdout) == (code, "") and message in done.stderr


@pytest.mark.parametrize("command", studies.STUDIES, ids=lambda command: command.__name__)
def test_a_command_has_the_arguments_and_the_defaults_of_its_function(command):
    arguments = inspect.signature(getattr(wb, command.__name__)).parameters
    for name, option in inspect.signature(command).parameters.items():
        usual = arguments[studies.LISTS.get(name, [name])[0]].default
        assert option.default == (",".join(usual) if isinstance(usual, tuple) else usual)
