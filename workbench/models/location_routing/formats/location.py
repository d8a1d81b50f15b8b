"""The benchmark formats of Prodhon, of Barreto and of Schneider and Löffler."""

import json
from pathlib import Path

from workbench.core.case import Generated
from workbench.core.errors import InputError
from workbench.models.benchmark_files import Format, Numbers, is_number, lines_of, numbered
from workbench.models.location_routing.formats.vehicles import MODEL


def _is_prodhon(path: Path, text: str) -> bool:
    """Two counts, each on its own line, and then a place."""
    widths = [len(line) if is_number(line[0]) else 0 for line in lines_of(text[:2000])[:3]]
    return len(widths) == 3 and widths[:2] == [1, 1] and widths[2] > 1


def _read_prodhon(path: Path, text: str) -> Generated:
    numbers = Numbers(path, text)
    n, m = numbers.count("the number of customers"), numbers.count("the number of depots")
    sites, points = numbers.rows(m, 2, "a depot's x and y"), numbers.rows(n, 2, "a customer's x and y")
    vehicle = numbers.take(1, "the vehicle capacity")[0]
    capacity, demand = numbers.take(m, "the depots' capacities"), numbers.take(n, "the demands")
    fixed = numbers.take(m, "the depots' fixed costs")
    route_cost, real_costs = numbers.take(2, "the cost per route and the rounding flag")
    tables = {
        "depots": numbered("D", x=sites[:, 0], y=sites[:, 1], capacity=capacity, fixed_cost=fixed),
        "customers": numbered("C", x=points[:, 0], y=points[:, 1], demand=demand),
    }
    rounding = "none" if real_costs else "ceil100"
    return tables, {"vehicle_capacity": vehicle, "vehicle_cost": route_cost, "rounding": rounding}


def _is_barreto(path: Path, text: str) -> bool:
    return ("Cli" in path.name or "Dep" in path.name) and {len(line) for line in lines_of(text)} in ({4}, {6})


def _read_barreto(path: Path, text: str) -> Generated:
    """The vehicle capacity is in neither file. The depots' variable cost is left out, as in published results."""
    if "Cli" not in path.name:
        raise InputError(f"{path.name} is not a customers' file. Name the one with 'Cli' in its name.")
    twin = path.with_name(path.name.replace("Cli", "Dep"))
    if not twin.is_file():
        raise InputError(f"{path.name} needs its depots' file, {twin.name}, in the same folder.")
    twin_text = twin.read_text(encoding="utf-8-sig", errors="replace")
    _, x, y, demand = Numbers(path, text).rows(len(lines_of(text)), 4, "a customer's id, x, y and demand").T
    sites = Numbers(twin, twin_text).rows(len(lines_of(twin_text)), 5, "a depot's id, x, y, capacity and fixed cost")
    depots = numbered("D", x=sites[:, 1], y=sites[:, 2], capacity=sites[:, 3], fixed_cost=sites[:, 4])
    return {"depots": depots, "customers": numbered("C", x=x, y=y, demand=demand)}, {}


def _is_schneider(path: Path, text: str) -> bool:
    return text.lstrip().startswith("{") and '"vehicle_costs"' in text


def _read_schneider(path: Path, text: str) -> Generated:
    try:
        data = json.loads(text)
        depots = {key: [row[key] for row in data["depots"]] for key in ("x", "y", "capacity", "costs")}
        customers = {key: [row[key] for row in data["customers"]] for key in ("x", "y", "demand")}
        settings = {"vehicle_capacity": data["vehicle_capacity"], "vehicle_cost": data["vehicle_costs"]}
    except KeyError as error:
        raise InputError(f"{path.name} lacks the key {error}, which Schneider's format needs.") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path.name} is not JSON in Schneider's format: {error}.") from None
    depots["fixed_cost"] = depots.pop("costs")
    tables = {"depots": numbered("D", **depots), "customers": numbered("C", **customers)}
    return tables, {**settings, "rounding": "ceil100"}


LOCATION_FORMATS = (
    Format("prodhon", MODEL, _is_prodhon, _read_prodhon),
    Format("barreto", MODEL, _is_barreto, _read_barreto, paired=True),
    Format("schneider", MODEL, _is_schneider, _read_schneider),
)
