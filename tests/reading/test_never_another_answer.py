"""Spoil one cell, restate a unit or rename a heading: the case is the same, or it is refused."""

from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from workbench.reading.loading import read_upload

SITES = "id,lat,lon,capacity (t),fixed_cost (EUR/year)\nA,52.1,10.2,300,1200\nB,50.3,8.4,450,2400\n"
COMMON = "demand_unit,t\ndemand_period,year\ncurrency,EUR\ndistance_unit,km\n"
CASES = {
    "fleet": {
        "depots": SITES,
        "customers": "id,lat,lon,demand (t),earliest (h),latest (h),service_time (h)\n"
        "p,51.5,9.5,12,8,12,0.5\nq,50.9,9.1,7,9,17,0.25\nr,51.2,10.6,9,6,15,0.75\n",
        "vehicles": "id,capacity (t),distance_cost (EUR/km),count\nvan,14,0.8,3\ntruck,24,1.3,5\n",
        "settings": f"name,value\nspeed (km/h),60\nmax_route_time (h),9\n{COMMON}",
    },
    "products": {
        "warehouses": SITES,
        "customers": "id,lat,lon,max_distance (km)\np,51.5,9.5,400\nq,50.9,9.1,350\n",
        "demand": "customer,product,quantity (t)\np,red,40\np,blue,25\nq,red,70\n",
        "outbound": "warehouse,customer,unit_cost (EUR/t)\nA,p,4\nA,q,7\nB,p,6\nB,q,9\n",
        "settings": f"name,value\nunmet_cost (EUR/t),500\n{COMMON}",
    },
}
RESTATED = {  # another unit, and how many of it make one
    "(t)": [("(kg)", 1000), ("[lb]", 1000 / 0.45359237), ("('000 t)", 0.001), ("in kg", 1000)],
    "(EUR/year)": [("(EUR/month)", 1 / 12), ("(kEUR)", 0.001), ("per quarter", 0.25), ("(€ thousands)", 0.001)],
    "(h)": [("(min)", 60), ("in minutes", 60), ("[s]", 3600)],
    "(EUR/km)": [("(EUR/100 km)", 100), ("per mile", 1.609344)],
    "(km/h)": [("(mph)", 1 / 1.609344), ("(m/s)", 1 / 3.6)],
    "(km)": [("(m)", 1000), ("(miles)", 1 / 1.609344)],
    "(EUR/t)": [("(EUR/100 kg)", 0.1), ("per kg", 0.001)],
}
SPOILT = ["17;00", "#REF!", "tbd", "1..5", "-3000", "12 apples", "?", "1O", "5 or 6", "2024-03-01"]
HEADINGS = ["Figure", "Column1", "Wert", "", "Amount 2", "misc", "Limit", "Total", "Budget", "Unnamed: 3"]


def read(grids):
    files = {f"{name}.csv": "\n".join(map(",".join, grid)).encode() for name, grid in grids.items()}
    return read_upload(files, "case", {}, {}).case


def grids_of(case):
    return {name: [line.split(",") for line in text.splitlines()] for name, text in CASES[case].items()}


@cache
def unchanged(case):
    return read(grids_of(case))


def same(one, other):
    def alike(first, second):
        numbers = all(isinstance(value, float) for value in [*first, *second])
        return len(first) == len(second) and (np.allclose(first, second) if numbers else first == second)

    def values(case):
        cells = {(name, key): list(frame[key]) for name, frame in case.frames.items() for key in frame}
        return cells | {name: [value] for name, value in case.settings.items()}

    first, second = values(one), values(other)
    return first.keys() == second.keys() and all(alike(first[key], second[key]) for key in first)


@pytest.mark.slow
@settings(max_examples=80, phases=[Phase.generate])
@given(st.data())
def test_a_changed_file_is_the_same_case_or_is_refused(data):
    def pick(items):
        return data.draw(st.sampled_from(list(items)))

    grids = grids_of(which := pick(CASES))
    clean, name, change = unchanged(which), pick(grids), pick(["spoil", "restate", "rename"])
    grid = grids[name]
    at = 1 if name == "settings" else pick(range(len(grid[0])))
    heading, place, rows = (grid[1], 0, grid[1:2]) if name == "settings" else (grid[0], at, grid[1:])
    word, _, unit = heading[place].partition(" ")
    if change == "restate" and unit:
        other, times = pick(RESTATED[unit])
        heading[place] = f"{word} {other}"
        for row in rows:
            row[at] = repr(float(row[at]) * times)
        assert same(read(grids), clean)
        return
    if change == "spoil" and word not in ("id", "product"):  # any text is a valid name
        pick(rows)[at] = pick(SPOILT)
    else:
        heading[place] = pick(HEADINGS)
    assert clean and ((changed := read(grids)) is None or same(changed, clean))
