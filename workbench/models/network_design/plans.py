"""From levels and flows to a plan's tables, and from those to a network."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from workbench.core.arrays import Floats, Ints
from workbench.core.plan import Link, Network, Place, Plan, Record, Usage
from workbench.models.network_design.data.lanes import Lanes
from workbench.models.network_design.data.network import NOT_SHIPPED, SHIPMENT, Allocation, Flows, NetworkData
from workbench.models.network_design.data.sites import at
from workbench.models.sites.rules import with_distances

NEGLIGIBLE = 1e-11  # a share of a delivery this small is an error of integer scaling
SITE_COLUMNS = ("id", "level", "capacity", "load", "utilisation", "fixed_cost")


def plain_flows(problem: NetworkData, allocation: Allocation) -> Flows:
    """The flows of a plain case in the user's units. Of a lane's modes, each takes the cheapest."""
    sites, step, parts = problem.sites, problem.net.quantity_step, []
    outbound = _scaled(allocation.deliveries, step, problem.demand, len(problem.outbound))
    inbound = _scaled(allocation.supply, step, outbound.sum(axis=1), sites.plants)
    serving = sites.serving.stop - sites.plants
    matrices = [inbound[sites.real.start :, :serving], outbound[:serving]][-len(problem.lanes) :]
    for number, (lanes, matrix) in enumerate(zip(problem.lanes, matrices, strict=True)):
        rows = np.sort(lanes.between(*np.array(matrix.nonzero(), np.int64)), order=["start", "end", "unit_cost"])
        rows = rows[np.unique(rows[["start", "end"]], return_index=True)[1]]
        shipments = np.zeros(len(rows), SHIPMENT)
        shipments["lanes"] = number
        for field in ("start", "end", "mode", "unit_cost"):
            shipments[field] = rows[field]
        parts.append((shipments, matrix[rows["start"], rows["end"]] if len(rows) else np.empty(0)))
    unmet = outbound[serving:].sum(axis=0)
    shipments = np.zeros(np.count_nonzero(unmet), SHIPMENT)
    shipments["lanes"], shipments["end"] = NOT_SHIPPED, np.flatnonzero(unmet)
    return Flows(*map(np.concatenate, zip(*parts, (shipments, unmet[unmet > 0]), strict=True)))


def _scaled(flows: Ints, step: float, totals: Floats, senders: int) -> csr_array:
    """A matrix of the flows, in which each end gets its total to the last digit. One far off stays so."""
    starts, ends, amounts = flows
    quantity = amounts * step
    kept = quantity > NEGLIGIBLE * np.bincount(ends, quantity, len(totals))[ends]
    starts, ends, quantity = starts[kept], ends[kept], quantity[kept]
    sums, wanted = np.bincount(ends, quantity, len(totals))[ends], totals[ends]
    rounded = (sums != wanted) & (np.abs(sums - wanted) <= 1e-9 * totals.sum())
    quantity = np.where(rounded, quantity / sums * wanted, quantity)
    return csr_array((quantity, (starts, ends)), shape=(senders, len(totals)))


def write_plan(problem: NetworkData, levels: Ints, flows: Flows) -> Plan:
    sites, goods = problem.sites, problem.goods
    records: dict[str, list[Record]] = {}
    columns: dict[str, tuple[str, ...]] = {}
    loads = np.zeros((len(levels), len(goods.periods)))
    for number, lanes in enumerate(problem.lanes):
        rows, quantity = flows.only(flows.shipments["lanes"] == number)
        np.add.at(
            loads[sites.of(lanes.sources)], (rows["start"], rows["period"]), quantity * goods.size[rows["product"]]
        )
        columns[lanes.name], records[lanes.name] = _lane_records(problem, lanes, Flows(rows, quantity))
    if problem.rules.optional:
        rows, quantity = flows.only(flows.shipments["lanes"] == NOT_SHIPPED)
        customers = [problem.rules.customers[customer] for customer in rows["end"]]
        cells = {"customer": customers, **_labels(problem, rows), "quantity": quantity.tolist()}
        columns["unmet"], records["unmet"] = _table(cells)
    opened = _site_records(problem, levels, loads.max(axis=1))
    return Plan(opened | records, dict.fromkeys(opened, SITE_COLUMNS) | columns)


def _labels(problem: NetworkData, shipments: np.ndarray) -> dict[str, list]:
    return {column: [names[at] for at in shipments[column]] for column, names in problem.goods.columns.items()}


def _table(cells: dict[str, list]) -> tuple[tuple[str, ...], list[Record]]:
    return tuple(cells), [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def _lane_records(problem: NetworkData, lanes: Lanes, flows: Flows) -> tuple[tuple[str, ...], list[Record]]:
    order = np.argsort(flows.shipments, order=["start", "end", "product", "period"], kind="stable")
    rows, quantity = flows.only(order)
    ends = zip(lanes.ends, lanes.ids, (rows["start"], rows["end"]), strict=True)
    cells = {column: [ids[at] for at in places] for column, ids, places in ends} | _labels(problem, rows)
    if len(lanes.modes) > 1:
        cells["mode"] = [lanes.modes[mode] for mode in rows["mode"]]
    cost = quantity * rows["unit_cost"] * problem.goods.weight[rows["period"]]
    numbers = {"quantity": quantity.tolist(), "unit_cost": rows["unit_cost"].tolist(), "cost": cost.tolist()}
    columns, records = _table(cells | numbers)
    return columns, with_distances(records, lanes.distances.of(rows["start"], rows["end"]))


def _site_records(problem: NetworkData, levels: Ints, loads: Floats) -> dict[str, list[Record]]:
    """A site that sends nothing, costs nothing and need not open is as good as closed."""
    sites, frames = problem.sites, problem.case.frames
    listed = (loads > 0) | (at(sites.fixed_cost, levels) > 0) | (sites.lowest > 0)
    if listed[sites.serving].sum() < problem.rules.fewest:
        listed[sites.serving] = levels[sites.serving] > 0
    records: dict[str, list[Record]] = {table: [] for table in ("plants", "warehouses") if table in frames}
    for site in np.arange(len(levels))[sites.real][listed[sites.real]].tolist():
        place, level, load = sites.places[site], int(levels[site]), float(loads[site])
        capacity = float(sites.capacity[site, level])
        records[place.table].append(
            {
                "id": place.id,
                **({"name": problem.names.get(place)} if "name" in frames[place.table] else {}),
                "level": level,
                "capacity": capacity if capacity < np.inf else None,
                "load": load,
                "utilisation": load / capacity if 0 < capacity < np.inf else None,
                "fixed_cost": float(sites.fixed_cost[site, level]),
            }
        )
    return records


def read_network(problem: NetworkData, plan: Plan) -> Network:
    """A link has the quantity of all products and modes, with each period's times its weight."""
    sites = {
        Place(table, row["id"]): Usage(row["load"], np.inf if row["capacity"] is None else row["capacity"])
        for table in ("plants", "warehouses")
        for row in plan.records.get(table, ())
    }
    weight = dict(zip(problem.goods.periods, problem.goods.weight.tolist(), strict=True))
    links: dict[tuple[Place, Place], float] = defaultdict(float)
    for lanes in problem.lanes:
        for row in plan.records.get(lanes.name, ()):
            path = Place(lanes.sources, row[lanes.ends[0]]), Place(lanes.targets, row[lanes.ends[1]])
            links[path] += row["quantity"] * weight[row.get("period")]
    return Network(sites, [Link(*link) for link in links.items()])
