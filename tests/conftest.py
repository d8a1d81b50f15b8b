import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy is imported

from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import workbench as wb
from workbench.cli.main import build
from workbench.reading.stored import case_to_dict

SHARED = Path(__file__).resolve().parents[2] / "shared"
REFERENCE = Path(__file__).parent / "reference"
BROWSER_TESTS = Path(__file__).parent / "browser"
FILES = {
    "warehouses.csv": "id,name,lat,lon,capacity,fixed_cost,holding_cost,order_cost,lead_time,status\n"
    "W1,Köln,50.94,6.96,1500,12500.5,0.75,120,2,open\n"
    "W2,Besançon,47.24,6.02,,9800,1.25,95.5,1.5,\n",
    "customers.csv": "id,name,lat,lon,demand,variance\n"
    "007,Müller,48.14,11.58,1200,340.5\n"
    "01,Crème,48.86,2.35,85.5,20\n"
    "1,Bern,46.95,7.45,40,12.25\n"
    "NA,Gent,51.05,3.72,310,1500\n"
    "12,Metz,49.12,6.18,0,0\n",
    "settings.csv": "name,value\nmodel,inventory-location\nservice_level,0.975\noutbound_rate,1\n",
}
HOSTILE_NAMES = ["<b>x</b>", "</script>", "${1+1}", "{{ 7*7 }}", "[red]", "=1+1", "007", "'); $(touch made) \" Łódź"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(BROWSER_TESTS):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def scratch_home(tmp_path_factory, monkeypatch):
    """No test sees the user's store, or another test's."""
    monkeypatch.setenv("WORKBENCH_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture(autouse=True)
def own_main(monkeypatch):
    """Streamlit's AppTest leaves its script as `__main__`, which a later test's child process would run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(scope="session")
def reference():
    """The path of a reference case. Public benchmarks are not in the project, so a test that lacks one is skipped."""

    def find(*parts):
        path = Path(*parts)
        if path.parts[0] != "benchmarks":
            return REFERENCE / path
        if not (SHARED / path).exists():
            pytest.skip("the public benchmarks are not beside this checkout")
        return SHARED / path

    return find


@pytest.fixture
def referee(tmp_path):
    """Have a result recomputed by a program that shares no code with the product."""

    def judge(case_path, result, *case_settings):
        file = tmp_path / "refereed.json"
        file.write_text(json.dumps(result if isinstance(result, dict) else result.to_dict()))
        command = [sys.executable, REFERENCE / "referee.py", case_path, file, *case_settings]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False)
        assert verdict.returncode == 0, verdict.stderr

    return judge


@pytest.fixture
def cli():
    """Run a command in this process. An error that would be a traceback fails the test."""
    return lambda *words: CliRunner().invoke(build(), [str(word) for word in words], catch_exceptions=False)


@pytest.fixture
def files():
    """The texts of a small, clean case."""
    return dict(FILES)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Writes the small case, with some files replaced. A pair replaces text in a file, and None leaves it out."""

    def write(**changes):
        path = tmp_path_factory.mktemp("case")
        for name, content in (FILES | {f"{name}.csv": change for name, change in changes.items()}).items():
            if isinstance(content, tuple):
                assert content[0] in FILES[name]
                content = FILES[name].replace(*content)
            if content is not None:
                (path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def clean(folder):
    """The small case, loaded."""
    return wb.load(folder())


@pytest.fixture(scope="session")
def content():
    """What two equal cases share: all but the name and the notes."""
    return lambda case: {key: case_to_dict(case)[key] for key in ("model", "settings", "tables")}


@pytest.fixture(scope="session")
def solved():
    """A short run on a model's generated case."""
    return cache(lambda model: wb.solve(wb.generate(model), "hs", evaluations=600))


@pytest.fixture(scope="session")
def hostile():
    """Each name is that of a customer, and of the open depot beside it."""
    places = {"id": HOSTILE_NAMES, "lon": [10.0 + n % 3 for n in range(8)], "lat": [45.0 + n // 3 for n in range(8)]}
    depots = pd.DataFrame({**places, "capacity": 1, "fixed_cost": 1, "status": "open"})
    customers = pd.DataFrame({**places, "demand": 1, "name": "@SUM(A1)"}).assign(lon=lambda rows: rows["lon"] + 0.3)
    case = wb.load({"depots": depots, "customers": customers}, vehicle_capacity=1, distance_cost=1)
    return wb.solve(replace(case, name=" ".join(HOSTILE_NAMES)), "hs", evaluations=300)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, and a terminal too wide to wrap messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "250")
    return tmp_path
