"""The plain evaluation: the objective and constraints of Rahimi et al."""

from collections.abc import Sequence

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, fits
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Place, Plan
from workbench.models.network_design.data import NetworkData
from workbench.models.network_design.sites import at


def evaluate(problem: NetworkData, plan: Plan) -> Evaluation:
    sites = problem.sites
    plants, warehouses = sites.tiers
    levels = _levels(problem, plan)
    outbound = _flows(plan, "outbound", sites.places[warehouses], problem.customers, problem.outbound)
    if problem.has_plants:
        inbound = _flows(plan, "inbound", sites.places[plants], sites.places[warehouses], problem.inbound)
    else:
        inbound = outbound.sum(axis=1)[None, :]
    sent = np.concatenate([inbound.sum(axis=1), outbound.sum(axis=1)])

    _each(problem.customers, np.isclose(outbound.sum(axis=0), problem.demand, 1e-7, 0), "does not get its demand")
    _each(sites.places, (levels > 0) | (sent == 0), "sends goods but is not open")
    _each(sites.places, fits(sent, at(sites.capacity, levels)), "is over capacity")
    _each(sites.places[warehouses], fits(sent[warehouses], inbound.sum(axis=0)), "sends more than it gets")

    fixed, handling = at(sites.fixed_cost, levels), sites.unit_cost * sent
    upstream = {
        "plant_fixed": fixed[plants].sum(),
        "production": handling[plants].sum(),
        "inbound_transport": (inbound[inbound > 0] * problem.inbound[inbound > 0]).sum(),
    }
    breakdown = {
        **(upstream if problem.has_plants else {}),
        "warehouse_fixed": fixed[warehouses].sum(),
        "handling": handling[warehouses].sum(),
        "outbound_transport": (outbound[outbound > 0] * problem.outbound[outbound > 0]).sum(),
    }
    return Evaluation(sum(breakdown.values()), breakdown)


def _each(places: Sequence[Place], holds: Flags, broken: str) -> None:
    place = places[int(holds.argmin())]
    require(holds.all(), f"{place.table.removesuffix('s')} {place.id} {broken}")


def _levels(problem: NetworkData, plan: Plan) -> Ints:
    sites = problem.sites
    levels = np.zeros(len(sites.places), np.int64)
    levels[: sites.real.start] = 1
    for table in ("plants", "warehouses"):
        for row in plan.records.get(table, ()):
            site = problem.positions.get(Place(table, row["id"]), -1)
            require(site >= 0, f"{row['id']} is not among the {table}")
            require(levels[site] == 0, f"{row['id']} is listed twice")
            require(sites.highest[site] > 0, f"{row['id']} must stay closed")
            require(row["level"] in range(1, sites.highest[site] + 1), f"{row['id']} has no level {row['level']}")
            levels[site] = row["level"]
    _each(sites.places, levels >= sites.lowest, "must be open")
    return levels


def _flows(plan: Plan, table: str, sources: Sequence[Place], targets: Sequence[Place], costs: Floats) -> Floats:
    rows, columns = ({place.id: index for index, place in enumerate(places)} for places in (sources, targets))
    start, end = (places[0].table.removesuffix("s") for places in (sources, targets))
    flows = np.zeros(costs.shape)
    for record in plan.records.get(table, ()):
        source, target = record[start], record[end]
        exists = source in rows and target in columns and np.isfinite(costs[rows[source], columns[target]])
        require(exists, f"there is no lane from {source} to {target}")
        require(record["quantity"] >= 0, f"the flow from {source} to {target} is negative")
        flows[rows[source], columns[target]] += record["quantity"]
    return flows
