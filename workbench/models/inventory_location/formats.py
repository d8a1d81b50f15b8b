"""The single-source facility location files of Holmberg, Rönnqvist and Yuan: inventory-location without stock."""

import re
from pathlib import Path

import numpy as np

from workbench.core.case import Generated
from workbench.core.errors import InputError
from workbench.models.benchmark_files import Format, Numbers, lanes, lines_of, numbered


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


FORMATS = (Format("holmberg", "inventory-location", _is_holmberg, _read_holmberg),)
