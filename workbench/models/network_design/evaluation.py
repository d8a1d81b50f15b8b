"""The plain evaluation: the objective and constraints of Rahimi et al., and the planners' further rules."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, fits
from workbench.core.errors import require
from workbench.core.plan import Evaluation, Place, Plan, Record
from workbench.models.network_design.data.lanes import GENERAL, Lanes
from workbench.models.network_design.data.network import NetworkData
from workbench.models.network_design.data.sites import at
from workbench.models.sites.rules import distance_figures

TRANSPORT = {
    "inbound": "inbound_transport",
    "transfers": "transfer_transport",
    "outbound": "outbound_transport",
    "direct": "direct_transport",
}


class Shipped(NamedTuple):
    """The rows of one of a plan's tables of flows. The ends count within their own tables."""

    start: Ints
    end: Ints
    product: Ints
    period: Ints
    quantity: Floats


def evaluate(problem: NetworkData, plan: Plan) -> Evaluation:
    sites, goods = problem.sites, problem.goods
    levels = _levels(problem, plan)
    sent, received = np.zeros((2, len(levels), *goods.demand.shape[1:]))
    delivered, transport, deliveries = np.zeros(goods.demand.shape), {}, []
    for lanes in problem.lanes:
        flows, transport[lanes.name] = _flows(problem, lanes, plan.records.get(lanes.name, ()))
        np.add.at(sent[sites.of(lanes.sources)], (flows.start, flows.product, flows.period), flows.quantity)
        arrived = delivered if lanes.targets == "customers" else received[sites.serving]
        np.add.at(arrived, (flows.end, flows.product, flows.period), flows.quantity)
        deliveries += [(lanes, flows)] if lanes.targets == "customers" else []
    unmet = _unmet(problem, plan.records.get("unmet", ()), delivered)
    met = np.isclose(delivered, goods.demand, 1e-7, 1e-9 * goods.demand.mean())
    _each(problem.customers, met, "does not get its demand")
    _check_sites(problem, levels, sent, received)

    breakdown = {}
    for table, parts in (("plants", ("plant_fixed", "production")), ("warehouses", ("warehouse_fixed", "handling"))):
        if table in problem.case.frames:
            own = sites.of(table)
            quantity = sent[own] @ goods.weight
            making = _production(problem, sent[own]) if table == "plants" else 0.0
            breakdown[parts[0]] = at(sites.fixed_cost, levels)[own].sum()
            breakdown[parts[1]] = (sites.unit_cost[own] * (quantity @ goods.size)).sum() + making
            breakdown |= {TRANSPORT[item.name]: transport[item.name] for item in problem.lanes if item.sources == table}
    breakdown |= {"unmet": unmet} if problem.rules.optional else {}
    return Evaluation(sum(breakdown.values()), breakdown, _service(problem, deliveries))


def _each(places: Sequence[Place], holds: Flags, broken: str) -> None:
    """`holds` is by place, and perhaps by product and period too."""
    place = places[int(holds.reshape(len(places), -1).all(axis=1).argmin())]
    require(holds.all(), f"{place.table.removesuffix('s')} {place.id} {broken}")


def _levels(problem: NetworkData, plan: Plan) -> Ints:
    sites = problem.sites
    levels = sites.lowest.copy()
    levels[sites.real] = 0
    for table in ("plants", "warehouses"):
        for row in plan.records.get(table, ()):
            site = problem.positions.get(Place(table, row["id"]), -1)
            require(site >= 0, f"{row['id']} is not among the {table}")
            require(levels[site] == 0, f"{row['id']} is listed twice")
            require(sites.highest[site] > 0, f"{row['id']} must stay closed")
            require(row["level"] in range(1, sites.highest[site] + 1), f"{row['id']} has no level {row['level']}")
            levels[site] = row["level"]
    _each(sites.places, levels >= sites.lowest, "must be open")
    problem.rules.require_count(levels[sites.serving] > 0)
    return levels


def _index(records: Sequence[Record], column: str, names: Sequence[str | None]) -> Ints:
    """Where each record's cell is among `names`, or -1."""
    known: Mapping[str | None, int] = {name: position for position, name in enumerate(names)}
    return np.array([known.get(record.get(column), -1) for record in records], np.int64)


def _goods(problem: NetworkData, records: Sequence[Record]) -> tuple[Ints, Ints, Floats]:
    product, period = (
        _index(records, "product", problem.goods.products),
        _index(records, "period", problem.goods.periods),
    )
    require((product >= 0).all() and (period >= 0).all(), "it has a product or a period that the demand does not")
    return product, period, np.array([record["quantity"] for record in records], float)


def _flows(problem: NetworkData, lanes: Lanes, records: Sequence[Record]) -> tuple[Shipped, float]:
    """The flows on one kind of lane, and what it costs to carry them."""
    start, end = (_index(records, column, ids) for column, ids in zip(lanes.ends, lanes.ids, strict=True))
    flows, known = Shipped(start, end, *_goods(problem, records)), (start >= 0) & (end >= 0)
    terms = {row[:4]: row[4:] for row in lanes.between(start[known], end[known]).tolist()}
    size, weight = problem.goods.size.tolist(), problem.goods.weight.tolist()
    modes = _index(records, "mode", lanes.modes).tolist()
    carried: dict[tuple, float] = {}
    costs = []
    for record, mode, *row in zip(records, modes, *(column.tolist() for column in flows), strict=True):
        *pair, product, period, quantity = row
        lane = "from {} to {}".format(*(record[column] for column in lanes.ends))
        own = (*pair, mode, product) in terms
        key, units = (*pair, mode, product if own else GENERAL), quantity if own else quantity * size[product]
        require(key in terms, f"there is no lane {lane}")
        require(quantity >= 0, f"the flow {lane} is negative")
        carried[key, period] = carried.get((key, period), 0.0) + units
        require(fits(carried[key, period], terms[key][1]), f"the lane {lane} is over capacity")
        costs.append(weight[period] * terms[key][0] * units)
    return Shipped._make(column[flows.quantity > 0] for column in flows), float(np.sum(costs))


def _unmet(problem: NetworkData, records: Sequence[Record], delivered: Floats) -> float:
    """Count the unmet demand as delivered, and return its cost."""
    customer = _index(records, "customer", problem.rules.customers)
    product, period, quantity = _goods(problem, records)
    require((customer >= 0).all() and (quantity >= 0).all(), "unmet has an unknown customer or a negative quantity")
    np.add.at(delivered, (customer, product, period), quantity)
    return problem.rules.unmet_charge(customer, quantity * problem.goods.weight[period])


def _check_sites(problem: NetworkData, levels: Ints, sent: Floats, received: Floats) -> None:
    sites = problem.sites
    load = (sent * problem.goods.size[:, None]).sum(axis=1)
    _each(sites.places, (levels[:, None] > 0) | (load == 0), "sends goods but is not open")
    _each(sites.places, fits(load, at(sites.capacity, levels)[:, None]), "is over capacity")
    _each(sites.places, fits(at(sites.min_load, levels)[:, None], load), "is below its min_load")
    places, out, into = sites.places[sites.serving], sent[sites.serving], received[sites.serving]
    if problem.lanes[0].name == "inbound":
        _each(places, fits(out, into), "sends more than it gets")
    _each(places, fits(into, out), "gets more than it sends")


def _production(problem: NetworkData, made: Floats) -> float:
    goods, plants = problem.goods, problem.sites.places[problem.sites.of("plants")]
    listed = np.isfinite(goods.production_cost)
    _each(plants, listed[:, :, None] | (made == 0), "sends a product that it does not make")
    _each(plants, fits(made, goods.production_capacity[:, :, None]), "makes more of a product than it can")
    return float(goods.production_cost[listed] @ (made @ goods.weight)[listed])


def _service(problem: NetworkData, deliveries: list[tuple[Lanes, Shipped]]) -> dict[str, float]:
    """Check reach, single sourcing and coverage. Return the figures on distance."""
    goods, settings = problem.goods, problem.case.settings
    distance = np.concatenate([lanes.distances.of(flows.start, flows.end) for lanes, flows in deliveries])
    site = np.concatenate([problem.sites.of(lanes.sources).start + flows.start for lanes, flows in deliveries])
    _, customer, product, period, quantity = map(np.concatenate, zip(*(flows for _, flows in deliveries), strict=True))
    problem.rules.require_reach(customer, distance)
    if problem.single_source:
        sources = np.bincount(np.unique(np.stack([customer, site]), axis=1)[0], minlength=len(problem.customers))
        _each(problem.customers, sources <= 1, "has more than one source")
    weighted = quantity * goods.weight[period]
    figures = distance_figures(distance, weighted)
    if settings["coverage_distance"] is not None:
        near = (weighted * goods.size[product])[fits(distance, settings["coverage_distance"])].sum()
        whole = (goods.volume @ goods.weight).sum()
        figures["share_within"] = near / whole if whole else 1.0
        enough = fits(settings["coverage_share"] or 0.0, figures["share_within"])
        require(enough, "it serves less than coverage_share from within coverage_distance")
    return figures
