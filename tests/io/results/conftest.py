from functools import cache

import pandas as pd
import pytest

import workbench as wb

NAMES = ["<b>x</b>", "</script>", "${1+1}", "{{ 7*7 }}", "[red]", "=1+1", "007", "'); $(touch made) \" Łódź"]


@pytest.fixture(scope="session")
def solved():
    """A short run on a model's generated case."""
    return cache(lambda model: wb.solve(wb.generate(model), "hs", evaluations=600))


@pytest.fixture(scope="session")
def hostile():
    """Each name is that of a customer, and of the open depot beside it."""
    places = {"id": NAMES, "lon": [10.0 + n % 3 for n in range(8)], "lat": [45.0 + n // 3 for n in range(8)]}
    depots = pd.DataFrame({**places, "capacity": 1, "fixed_cost": 1, "status": "open"})
    customers = pd.DataFrame({**places, "demand": 1, "name": "@SUM(A1)"}).assign(lon=lambda rows: rows["lon"] + 0.3)
    case = wb.load({"depots": depots, "customers": customers}, vehicle_capacity=1)
    return wb.solve(wb.Case(" ".join(NAMES), case.spec, case.frames, case.settings), "hs", evaluations=300)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "250")
    return tmp_path
