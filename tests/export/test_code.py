"""The code and the command that the app offers really repeat its run."""

import json
import os
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import workbench as wb
from workbench.export.code import recipe
from workbench.ui.live.controls import case_sliders, edited_case

REPEATED = ("objective", "plan", "evaluations", "parameters", "seed", "settings", "budget")


def essence(data):
    return {key: data[key] for key in REPEATED}


def by_python(steps):
    names = {}
    exec(steps.python, names)
    return names


def check_repeats(result, cli):
    steps = recipe(result)
    if steps.case_file:
        wb.save(result.case, steps.case_file)
    assert essence(by_python(steps)["result"].to_dict()) == essence(result.to_dict())
    assert essence(json.loads(cli(*shlex.split(steps.command)[1:], "--json").stdout)) == essence(result.to_dict())
    assert not steps.cautions
    return steps


def test_a_sample_with_other_settings_needs_no_file(cli, here):
    case = wb.load("classroom-routes", distance_cost=1.234, vehicle_cost=1234, distance_unit="mi")
    assert check_repeats(wb.solve(case, "hs", seed=7, evaluations=400, hmcr=0.55), cli).case_file is None


@pytest.mark.parametrize("sample", ["classroom-suppliers", "classroom-factories"])
def test_case_sliders_are_repeated_through_the_saved_case(sample, cli, here):
    case = wb.load(sample)
    moved = edited_case(case, {item.name: min(item.high, item.default * 1.1) for item in case_sliders(case)})
    assert check_repeats(wb.solve(moved, "ga", seed=3, evaluations=400), cli).case_file


def test_an_edit_changes_the_files_name_so_that_no_stale_case_is_read(hostile):
    edited = hostile.case.edit(vehicle_cost=2)
    assert recipe(hostile).case_file != recipe(wb.solve(edited, "hs", evaluations=300)).case_file


def test_a_plan_chosen_from_the_front_is_picked_again(here):
    result = wb.solve(wb.load("classroom-factories"), "nsga2", evaluations=1500)
    other = next(point for point in result.front if point.plan != result.plan)
    steps = recipe(replace(result, plan=other.plan, figures={**result.figures, **other.figures}))
    assert by_python(steps)["plan"] == other.plan
    assert "chosen from the front" in steps.cautions[0]


def test_a_run_that_cannot_repeat_exactly_says_so():
    steps = wb.run(wb.load("classroom-routes"), "hs", time_limit=60, every=0)
    stopped = next(progress for progress in steps if progress.best).result()
    assert ["stopped early" in text or "time limit" in text for text in recipe(stopped).cautions] == [True, True]


@pytest.mark.skipif(os.name != "posix", reason="needs sh")
def test_hostile_names_stay_text_in_code_and_in_a_real_shell(hostile, cli, here):
    steps = check_repeats(hostile, cli)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(f"{steps.command} --json", shell=True, capture_output=True, env={**os.environ, "PATH": path})
    assert essence(json.loads(done.stdout)) == essence(hostile.to_dict())
    assert [file.name for file in here.iterdir()] == [steps.case_file]
