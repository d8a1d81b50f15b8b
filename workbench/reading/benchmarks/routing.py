"""The public benchmarks of routing.

For vehicle routing they are VRPLIB in PyVRP's dialect, Solomon's and Cordeau's, whose depots are free. For
location-routing they are Prodhon's, Barreto's, and Schneider and Löffler's.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.core import limits
from workbench.core.arrays import Floats
from workbench.core.case import Case, Generated
from workbench.core.errors import InputError
from workbench.core.tables import numbered
from workbench.reading.benchmarks.layouts import Format, Numbers, Tsplib, is_number, kind_of, lines_of

MODEL = "location-routing"

NODE_SECTIONS = {
    "NODE_COORD": ("x", "y"),
    "DISPLAY_DATA": ("x", "y"),
    "DEMAND": ("demand",),
    "SERVICE_TIME": ("service_time",),
    "TIME_WINDOW": ("earliest", "latest"),
}
VEHICLE_DATA = {  # each is a key for all vehicles, or a section with a line for each
    "CAPACITY": "capacity",
    "VEHICLES_DEPOT": "depot",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_UNIT_DURATION_COST": "time_cost",
    "VEHICLES_MAX_DURATION": "max_route_time",
    "VEHICLES_MAX_DISTANCE": "max_route_distance",
}
OTHER_KEYS = ("DIMENSION", "VEHICLES", "SERVICE_TIME", "DISTANCE", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
ALLOWED = "VEHICLES_ALLOWED_CLIENTS"
OTHER_SECTIONS = ("DEPOT", "EDGE_WEIGHT", ALLOWED)
ROUTING_TYPES = r"(A?D?C|MD|SD|HF|FSM|MDHF)?C?VRP(TW)?|"
TRIANGLES = {  # whether the numbers fill the lower triangle row by row, and whether they include the diagonal
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (True, False)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (False, False)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (True, True)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (False, True)),
}
ROUNDINGS = {
    "nearest": "Each leg is rounded to the nearest whole number.",
    "ceil100": "Each leg costs 100 times its distance, rounded up.",
}
CORDEAU_TYPES = {0: "VRP", 1: "PVRP", 2: "MDVRP", 3: "SDVRP", 4: "VRPTW", 5: "PVRPTW", 6: "MDVRPTW", 7: "SDVRPTW"}


def _is_vrplib(path: Path, text: str) -> bool:
    kind = kind_of(text)
    return kind is not None and kind != "TSP" and bool(kind or "DEMAND_SECTION" in text)


def _read_vrplib(path: Path, text: str) -> Generated:
    file, kind = Tsplib(path, text), kind_of(text) or ""
    file.refuse_others((*VEHICLE_DATA, *OTHER_KEYS), (*NODE_SECTIONS, *VEHICLE_DATA, *OTHER_SECTIONS))
    if not re.fullmatch(ROUTING_TYPES, kind):
        raise InputError(f"{path.name} has TYPE {kind}, which the workbench does not model.")
    weights = file.head.get("EDGE_WEIGHT_TYPE", "EXPLICIT" if "EDGE_WEIGHT" in file.sections else "EUC_2D")
    if weights not in ("EUC_2D", "EXPLICIT") or (weights == "EUC_2D" and "EDGE_WEIGHT" in file.sections):
        remedy = "Give EUC_2D with coordinates, or EXPLICIT with an EDGE_WEIGHT_SECTION."
        raise InputError(f"{path.name} has EDGE_WEIGHT_TYPE {weights}, which cannot be read here. {remedy}")
    nodes = _nodes(file, ("DEMAND", "NODE_COORD") if weights == "EUC_2D" else ("DEMAND",))
    if kind.startswith("SD"):  # the site-dependent files do not say that their first node is the depot
        file.sections.setdefault("DEPOT", [[1.0]])
    homes = [node for node in file.numbers("DEPOT").tolist() if node != -1]
    if not homes or not set(homes) <= set(nodes.index) or len(set(homes)) < len(homes):
        raise InputError(f"{path.name}: DEPOT_SECTION must list one or more nodes of the file, each once.")
    tables = _places(path, nodes, homes)
    tables["vehicles"] = _vehicles(file, dict(zip(homes, tables["depots"]["id"], strict=True)))
    if ALLOWED in file.sections:
        served = list(zip(tables["vehicles"]["id"], tables["vehicles"].pop("nodes"), strict=True))
        allowed = {
            node: "|".join(name for name, own in served if not own or node in own) for node in nodes.index.drop(homes)
        }
        if refused := [node for node, names in allowed.items() if not names]:
            raise InputError(f"{path.name}: {ALLOWED}_SECTION gives node {refused[0]:g} to no vehicle.")
        tables["customers"]["allowed_vehicles"] = list(allowed.values())
    if weights == "EXPLICIT":
        ids = pd.Series([*tables["depots"]["id"], *tables["customers"]["id"]], [*homes, *nodes.index.drop(homes)])
        tables["distances"] = _pairs(_matrix(file, len(nodes)), ids[nodes.index].to_numpy())
    rounding = "nearest" if kind == "CVRP" and weights == "EUC_2D" else "none"
    # In the older files DISTANCE limits a route's length together with its service times, which makes it a time.
    given = {"service_time": file.number("SERVICE_TIME"), "max_route_time": file.number("DISTANCE")}
    return tables, {"rounding": rounding, "speed": 1.0 if _needs_speed(file) else None, **given}


def _places(path: Path, nodes: pd.DataFrame, homes: list[float]) -> dict[str, pd.DataFrame]:
    """The nodes with these numbers as depots, and the others as customers."""
    if nodes.loc[homes].filter(["demand", "service_time"]).any(axis=None):
        raise InputError(f"{path.name} gives a depot a demand or a service time, which the workbench does not model.")
    depots, customers = nodes.loc[homes].drop(columns=["demand", "service_time"], errors="ignore"), nodes.drop(homes)
    return {
        "depots": numbered("D", **{name: depots[name].to_numpy() for name in depots}, fixed_cost=np.zeros(len(homes))),
        "customers": numbered("C", **{name: customers[name].to_numpy() for name in customers}),
    }


def _needs_speed(file: Tsplib) -> bool:
    """Times are in units of distance. With a matrix, saying so spares a question."""
    timed = {"TIME_WINDOW", "DISTANCE", "VEHICLES_MAX_DURATION", "VEHICLES_UNIT_DURATION_COST"}
    return "EDGE_WEIGHT" in file.sections and bool(timed & {*file.sections, *file.head})


def _nodes(file: Tsplib, required: tuple[str, ...]) -> pd.DataFrame:
    """A row for each node, in the order of their numbers, which is that of a matrix."""
    parts, count = {}, file.number("DIMENSION")
    for section, columns in NODE_SECTIONS.items():
        if section in (*required, *file.sections) and columns not in parts:
            rows = file.rows(section, len(columns), None if count is None else int(count))
            parts[columns] = pd.DataFrame(rows, sorted(line[0] for line in file.sections[section]), list(columns))
    first = next(iter(parts.values())).index
    if not all(part.index.equals(first) for part in parts.values()):
        raise InputError(f"{file.name}: the sections on nodes must all list the same nodes.")
    return pd.concat(list(parts.values()), axis=1)


def _vehicles(file: Tsplib, depots: dict[float, str]) -> pd.DataFrame:
    """Vehicles that are alike make one row, in the order in which they first appear."""
    listed = [len(file.sections[name]) for name in (*VEHICLE_DATA, ALLOWED) if name in file.sections]
    count = file.number("VEHICLES") if "VEHICLES" in file.head or not listed else listed[0]
    if count is not None and (count % 1 or count < 1):
        raise InputError(f"{file.name}: VEHICLES must be a whole number of 1 or more, not {count:g}.")
    if "CAPACITY" not in (*file.head, *file.sections):
        raise InputError(f"{file.name} has no CAPACITY.")
    columns: dict[str, Floats | float | None] = {}
    for name, column in VEHICLE_DATA.items():
        if name in file.sections:
            columns[column] = file.rows(name, 1, int(count or 0))[:, 0]
        elif name in file.head:
            columns[column] = file.number(name)
    each = pd.DataFrame(columns, index=range(int(count or 0) if listed else 1))
    if ALLOWED in file.sections:
        nodes = {vehicle - 1: tuple(sorted({*own} or {0.0})) for vehicle, *own in file.sections[ALLOWED]}
        if len(nodes) < len(file.sections[ALLOWED]) or not nodes.keys() <= set(each.index):
            raise InputError(f"{file.name}: {ALLOWED}_SECTION must list vehicles from 1 to {len(each):,}, each once.")
        each["nodes"] = [nodes.get(vehicle, ()) for vehicle in each.index]  # one that is not listed serves all
    if "depot" in each:
        if not each["depot"].isin(depots).all():
            raise InputError(f"{file.name}: VEHICLES_DEPOT names a node that is not in DEPOT_SECTION.")
        each["depot"] = each["depot"].map(depots)
    kinds = (
        each.groupby(list(each), sort=False).size().reset_index(name="count") if listed else each.assign(count=count)
    )
    return numbered("V", **{name: kinds[name].to_numpy() for name in kinds if kinds[name].notna().any()})


def _matrix(file: Tsplib, size: int) -> Floats:
    layout, numbers = file.head.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX"), file.numbers("EDGE_WEIGHT")
    if layout != "FULL_MATRIX" and layout not in TRIANGLES:
        raise InputError(f"{file.name} has EDGE_WEIGHT_FORMAT {layout}, which cannot be read here. Give FULL_MATRIX.")
    limits.at_most(size * (size - 1) // 2, limits.LANES, "pairs of nodes", "Give coordinates in place of the matrix.")
    filled = np.ones((size, size), bool)
    if layout in TRIANGLES:
        lower, diagonal = TRIANGLES[layout]
        filled = np.tril(filled, diagonal - 1) if lower else np.triu(filled, 1 - diagonal)
    if len(numbers) != filled.sum():
        raise InputError(
            f"{file.name}: EDGE_WEIGHT_SECTION has {len(numbers):,} numbers, "
            f"but a {layout} of {size:,} nodes needs {filled.sum():,}."
        )
    matrix = np.zeros((size, size))
    matrix[filled] = numbers
    return np.where(filled, matrix, matrix.T)


def _pairs(matrix: Floats, ids: np.ndarray) -> pd.DataFrame:
    """The way back is listed only where it differs."""
    start, end = np.nonzero(np.triu(np.ones(matrix.shape, bool), 1) | (matrix != matrix.T))
    return pd.DataFrame({"from": ids[start], "to": ids[end], "distance": matrix[start, end]})


def _is_solomon(path: Path, text: str) -> bool:
    return re.search(r"NUMBER\s+CAPACITY.*CUST\s*NO", text[:2000], re.DOTALL | re.IGNORECASE) is not None


def _read_solomon(path: Path, text: str) -> Generated:
    """vrplib's reader is not used: it knows whole numbers alone, and turns any other cell into -1.

    The name and the headings are blanked, so that an error still has the right line.
    """
    lines, heading = text.splitlines(), re.search(r"CUST\s*NO.*", text, re.IGNORECASE)
    top = text[: heading.end()].count("\n") + 1 if heading else 0
    kept = [line if at >= top or (at and all(map(is_number, line.split()))) else "" for at, line in enumerate(lines)]
    numbers, rows = Numbers(path, "\n".join(kept)), lines_of("\n".join(lines[top:]))
    if odd := next((row for row in rows if len(row) > 7), None):
        raise InputError(f"{path.name}: customer {odd[0]} has {len(odd)} numbers, and Solomon's layout has 7.")
    count, capacity = numbers.rows(1, 2, "the number of vehicles and their capacity")[0]
    what = "a node's number, x, y, demand, ready time, due date and service time"
    columns = ["x", "y", "demand", "earliest", "latest", "service_time"]
    nodes = pd.DataFrame(numbers.rows(max(2, len(rows)), 7, what)[:, 1:], columns=columns)
    return {**_places(path, nodes, [0]), "vehicles": numbered("V", capacity=[capacity], count=[count])}, {}


def _cordeau_head(text: str) -> tuple[int, ...] | None:
    """The type, vehicles per depot, customers and depots. Some copies leave out the type, which is then MDVRP."""
    lines = lines_of(text)
    if not lines or len(lines[0]) not in (3, 4) or not all(word.isdecimal() and len(word) < 9 for word in lines[0]):
        return None
    head = (2, *map(int, lines[0]))[-4:]
    fleets, rest = lines[1 : 1 + head[3]], lines[1 + head[3] :]
    fits = head[0] in CORDEAU_TYPES and {len(line) for line in fleets} == {2} and rest and len(rest[0]) >= 5
    return head if fits and rest[0][0] in ("0", "1") else None


def _read_cordeau(path: Path, text: str) -> Generated:
    if (head := _cordeau_head(text)) is None:
        raise InputError(f"{path.name} does not begin as Cordeau's files do: type, vehicles, customers and depots.")
    kind, count, n, m = head
    if CORDEAU_TYPES[kind] not in ("MDVRP", "MDVRPTW"):
        raise InputError(f"{path.name} is of Cordeau's type {kind} ({CORDEAU_TYPES[kind]}). Types 2 and 6 can be read.")
    numbers, lines = Numbers(path, text), lines_of(text)
    numbers.rows(1, 3, "the counts")
    shift, capacity = numbers.rows(m, 2, "a depot's longest route time and its vehicles' capacity").T
    _, x, y, service, demand = numbers.rows(n, 5, "a customer's number, x, y, service time and demand").T
    _, depot_x, depot_y = numbers.rows(m, 3, "a depot's number, x and y").T
    if len(lines) > 1 + n + 2 * m:
        raise InputError(f"{path.name} has more lines than its {n:,} customers and {m:,} depots take.")
    depots = numbered("D", x=depot_x, y=depot_y, fixed_cost=np.zeros(m))
    customers = numbered("C", x=x, y=y, demand=demand, **({"service_time": service} if service.any() else {}))
    if CORDEAU_TYPES[kind] == "MDVRPTW":
        ends = "\n" * (1 + m) + "\n".join(" ".join(line[5:][-2:]) for line in lines[1 + m :])
        windows = Numbers(path, ends).rows(n + m, 2, "the two ends of a time window")
        customers[["earliest", "latest"]], depots[["earliest", "latest"]] = windows[:n], windows[n:]
    vehicles = numbered("V", capacity=capacity, count=np.full(m, count)).assign(depot=depots["id"])
    shifts = {"max_route_time": np.where(shift > 0, shift, np.nan)} if shift.any() else {}
    return {"depots": depots, "customers": customers, "vehicles": vehicles.assign(**shifts)}, {}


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


def _rounding_note(case: Case) -> Iterator[str]:
    if rounded := ROUNDINGS.get(case.settings["rounding"]):
        yield f"{rounded} Some published results are for exact distances, which the setting rounding=none gives."


FORMATS = (
    Format("vrplib", MODEL, _is_vrplib, _read_vrplib, notes=_rounding_note),
    Format("solomon", MODEL, _is_solomon, _read_solomon),
    Format("cordeau", MODEL, lambda path, text: _cordeau_head(text) is not None, _read_cordeau),
    Format("prodhon", MODEL, _is_prodhon, _read_prodhon, notes=_rounding_note),
    Format("barreto", MODEL, _is_barreto, _read_barreto, paired=True),
    Format("schneider", MODEL, _is_schneider, _read_schneider, notes=_rounding_note),
)
