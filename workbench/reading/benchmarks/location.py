"""The public benchmarks of facility location.

- TSPLIB's coordinate files (Reinelt 1991) are greenfield cases, whose customers have a demand of 1.
- The single-source files of Holmberg, Rönnqvist and Yuan are inventory-location without stock.
- Beasley's OR-Library files and the two-stage files of Fernandes et al. are network design.
"""

import re
from pathlib import Path

import numpy as np

from workbench.core.case import Generated
from workbench.core.errors import InputError
from workbench.core.tables import lanes, numbered
from workbench.reading.benchmarks.layouts import Format, Numbers, Tsplib, is_number, kind_of, lines_of

UNSTATED = re.compile(r"\bcapacity\b", re.IGNORECASE)


def _read_tsplib(path: Path, text: str) -> Generated:
    """The coordinates are taken as points on a plane whatever the file's EDGE_WEIGHT_TYPE, as in the literature."""
    file = Tsplib(path, text)
    if "NODE_COORD" not in file.sections:
        raise InputError(f"{path.name} has distances but no NODE_COORD_SECTION. Placing sites needs coordinates.")
    size = file.number("DIMENSION")
    x, y = file.rows("NODE_COORD", 2, None if size is None else int(size)).T
    return {"customers": numbered("C", x=x, y=y, demand=np.ones(len(x)))}, {}


def _is_holmberg(path: Path, text: str) -> bool:
    """Tell a Holmberg file from an OR-Library one, which starts the same way.

    After the sites, Holmberg lists all demands, several to a line. OR-Library puts each demand on a line of its own.
    If the lines fit neither layout, a name such as p41 decides.
    """
    lines = lines_of(text)
    if not lines or len(lines[0]) < 2 or not all(word.isdecimal() and len(word) < 9 for word in lines[0][:2]):
        return False
    sites, customers = map(int, lines[0][:2])
    ends = set(np.cumsum([len(line) for line in lines]).tolist())
    first = 2 + 2 * sites
    if len(lines[0]) == 2 and first in ends and customers > 1:
        records = range(first, max(ends), sites + 1)
        if first + 1 not in ends and first + customers in ends and not ends.issuperset(records):
            return not path.name.lower().startswith("cap")
        if len(records) > 1 and first + 2 not in ends and all({at, at + 1} <= ends for at in records):
            return False
    return len(lines[0]) not in (3, 4) and re.fullmatch(r"p\d+", path.stem, re.IGNORECASE) is not None


def _read_holmberg(path: Path, text: str) -> Generated:
    """Some published files end in stray numbers, so whatever follows the costs is passed over."""
    numbers = Numbers(path, text)
    count, size = numbers.count("the number of warehouses"), numbers.count("the number of customers")
    warehouses = numbers.sites("W", count, "warehouses")
    demand = numbers.take(size, "the demands")
    costs = numbers.take(count * size, "the costs from warehouses to customers").reshape(count, size)
    if len(idle := np.flatnonzero((demand == 0) & costs.any(axis=0))):
        raise InputError(
            f"{path.name}: customer {idle[0] + 1} has costs but no demand, and lanes are priced per unit. "
            "Give it a small demand."
        )
    customers = numbered("C", demand=demand)
    return {
        "warehouses": warehouses.assign(holding_cost=0.0, order_cost=0.0, lead_time=0.0),
        "customers": customers.assign(variance=0.0),
        "outbound": lanes(costs / np.where(demand, demand, 1.0), warehouse=warehouses, customer=customers),
    }, {}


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
    Format("tsplib", "greenfield", lambda path, text: kind_of(text) == "TSP", _read_tsplib),
    Format("holmberg", "inventory-location", _is_holmberg, _read_holmberg),
    Format("orlib", "network-design", _is_orlib, _read_orlib),
    Format("two-stage", "network-design", _is_two_stage, _read_two_stage),
)
