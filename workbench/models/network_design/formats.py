"""Beasley's OR-Library files of capacitated warehouse location, and the two-stage files of Fernandes et al."""

import re
from pathlib import Path

import numpy as np

from workbench.core.case import Generated
from workbench.models.benchmark_files import Format, Numbers, is_number, lanes, lines_of, numbered

UNSTATED = re.compile(r"\bcapacity\b", re.IGNORECASE)


def _is_orlib(path: Path, text: str) -> bool:
    """Each demand stands alone on a line above its costs; in a Holmberg file all demands come together.

    Where the lines fit neither layout, a name such as cap41.txt decides.
    """
    lines = lines_of(text)
    counts = [word for line in lines[:2] for word in line][:2]
    if len(counts) < 2 or not all(word.isdecimal() and len(word) < 9 for word in counts):
        return False
    sites, customers = map(int, counts)
    breaks = set(np.cumsum([len(line) for line in lines]).tolist())
    demands = range(2 + 2 * sites, max(breaks), sites + 1)
    alone = len(demands) >= min(customers, 2) and all({at, at + 1} <= breaks for at in demands)
    all_alone = len(breaks) >= max(breaks) - 1 - sites
    return (len(lines[0]) == 2 and alone and not all_alone) or path.name.lower().startswith("cap")


def _read_orlib(path: Path, text: str) -> Generated:
    """The largest files say `capacity` in place of each number. The user then gives the setting of that name."""
    numbers = Numbers(path, UNSTATED.sub("-1", text))
    count, size = numbers.count("the number of warehouses"), numbers.count("the number of customers")
    warehouses = numbers.sites("W", count, "warehouses")
    rows = numbers.take(size * (count + 1), "each customer's demand and costs").reshape(size, count + 1)
    customers = numbered("C", demand=rows[:, 0])
    unit_costs = rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], 1.0)  # the file's are for the whole demand
    outbound = lanes(unit_costs.T, warehouse=warehouses, customer=customers)
    settings = {}
    if UNSTATED.search(text):
        warehouses["capacity"] = warehouses["capacity"].replace(-1.0, np.nan)
        settings["capacity"] = "left to you by the file, such as 8000"
    return {"warehouses": warehouses, "customers": customers, "outbound": outbound}, settings


def _is_two_stage(path: Path, text: str) -> bool:
    """Three counts on the first line, and as many numbers as they call for; or else the name, as in PSC1-C1-50.txt."""
    lines = lines_of(text)
    if lines and len(lines[0]) == 3 and all(map(is_number, lines[0])):
        plants, warehouses, customers = map(float, lines[0])
        if sum(map(len, lines)) == 3 + customers + (2 + warehouses) * plants + (2 + customers) * warehouses:
            return True
    return path.name.upper().startswith("PSC")


def _read_two_stage(path: Path, text: str) -> Generated:
    numbers = Numbers(path, text)
    first, second, third = (numbers.count(f"the number of {tier}") for tier in ("plants", "warehouses", "customers"))
    customers = numbered("C", demand=numbers.take(third, "the demands"))
    plants = numbers.sites("P", first, "plants")
    inbound = numbers.take(first * second, "the costs from plants to warehouses")
    warehouses = numbers.sites("W", second, "warehouses")
    outbound = numbers.take(second * third, "the costs from warehouses to customers")
    return {
        "plants": plants,
        "warehouses": warehouses,
        "customers": customers,
        "inbound": lanes(inbound, plant=plants, warehouse=warehouses),
        "outbound": lanes(outbound, warehouse=warehouses, customer=customers),
    }, {}


FORMATS = (
    Format("orlib", "network-design", _is_orlib, _read_orlib),
    Format("two-stage", "network-design", _is_two_stage, _read_two_stage),
)
