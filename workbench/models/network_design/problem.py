"""The network-design problem, and the conversion between its solutions and plans."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from workbench.core.arrays import Floats, Ints
from workbench.core.errors import PlanError
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Record, Usage
from workbench.core.run.work import Work, finished
from workbench.models.network_design.arrays import Lanes, at, count_flows
from workbench.models.network_design.encoding import LevelGenes, LinearGenes, ShortlistGenes, TransshipmentGenes
from workbench.models.network_design.evaluation import Recheck
from workbench.models.network_design.infeasibility import (
    conflicts,
    linear_infeasibilities,
    tier_infeasibilities,
    transshipment_infeasibilities,
)
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.shortlist import shortlisted
from workbench.models.network_design.linear.sourcing import Costed, design_of
from workbench.models.network_design.network import (
    NOT_SHIPPED,
    SHIPMENT,
    Allocation,
    Design,
    Flows,
    NetworkData,
    Solution,
    levels_of,
)
from workbench.models.network_design.transshipment import Transshipment
from workbench.models.sites.rules import with_distances

MOST_DIAGNOSED = 10_000  # lanes of a case whose rules are tried together before a run


class NetworkDesign(NetworkData):
    _arcs: Arcs | None = None

    @property
    def arcs(self) -> Arcs:
        return finished(self._graph())

    def _graph(self) -> Work[Arcs]:
        if self._arcs is None:
            self._arcs = (yield from shortlisted(self, self.sites.largest)) if self.needs_shortlist else Arcs(self)
        return self._arcs

    @cached_property
    def needs_shortlist(self) -> bool:
        """Whether the flows take a linear program, and that can have only a shortlist of the lanes."""
        return not self.is_transshipment and self.is_large

    @cached_property
    def lane_count(self) -> int:
        """Each lane counts once for each product and period."""
        if self.is_transshipment:
            return int(np.isfinite(self.inbound).sum() + np.isfinite(self.outbound).sum())
        return count_flows(self.case) if self.needs_shortlist else len(self.arcs.cost)

    @property
    def today_effort(self) -> int:
        return 5_000 if self.is_transshipment else int(np.clip(1_000_000 // (self.lane_count + 1), 40, 300))

    @property
    def sites_settle_plan(self) -> bool:
        return not (self.single_source or self.needs_shortlist)

    @property
    def least_effort(self) -> int:
        """One evaluation for each choice of a site's level."""
        return int((self.sites.highest - self.sites.lowest).sum())

    @cached_property
    def _infeasibilities(self) -> list[str]:
        if (reasons := tier_infeasibilities(self)) or self.needs_shortlist:
            return reasons
        reasons = (
            transshipment_infeasibilities(self)
            if self.is_transshipment
            else finished(linear_infeasibilities(self.arcs))
        )
        tangled = self.rules.counted or self.single_source or self.sites.min_load.any()
        if not reasons and tangled and self.lane_count <= MOST_DIAGNOSED:
            reasons = conflicts(self.arcs)
        return reasons

    def infeasibilities(self) -> list[str]:
        return self._infeasibilities

    def prepare(self, lean: bool = False) -> Iterator[object]:
        if not self.needs_shortlist:
            yield self.net if self.is_transshipment else self.arcs
        elif not lean:
            yield from self._graph()
            yield None

    def encoding(self) -> LevelGenes:
        if not self.is_transshipment:
            return LinearGenes(self, lambda: self.arcs)
        return ShortlistGenes(self) if self.is_large else TransshipmentGenes(self)

    def transshipment_flows(self, solution: Ints | Allocation) -> Flows:
        """The flows of a transshipment case. Levels alone get the cheapest."""
        if not isinstance(solution, Allocation):
            transshipment = Transshipment(self.net, solution > 0)
            transshipment.solve(at(self.net.capacity, solution))
            solution = Allocation(solution, *transshipment.columns())
        return transshipment_flows(self, solution)

    def plan(self, solution: Solution) -> Plan:
        return write_plan(self, *self.flows(solution))

    def flows(self, solution: Solution) -> tuple[Ints, Flows]:
        """A solution's levels, and its flows, which are worked out if it lacks them."""
        levels = levels_of(solution)
        if not isinstance(solution, Design):
            return levels, self.transshipment_flows(solution)
        if solution.flows is None and (found := finished(self.costed(solution))):
            solution = found.design
        if solution.flows is None:
            raise PlanError("The plan is infeasible: its sites cannot meet the demand.")
        return levels, solution.flows

    def costed(self, design: Design) -> Work[Costed | None]:
        """The cheapest flows for its levels and sources, if there are any."""
        pairs = None if design.sources is None else (design.sources, np.arange(len(design.sources)))
        arcs = (yield from shortlisted(self, design.levels, pairs)) if self.needs_shortlist else self.arcs
        return (yield from design_of(arcs, design.levels, design.sources))

    def solution(self, plan: Plan) -> Solution:
        levels = np.zeros(len(self.positions), np.int64)
        for table in ("plants", "warehouses"):
            for row in plan.records.get(table, ()):
                if (site := self.positions.get(Place(table, row["id"]))) is not None:
                    levels[site] = row.get("level", 1)
        levels = np.clip(levels, self.sites.lowest, self.sites.highest)
        return levels if self.is_transshipment else Design(levels, self._sources(plan) if self.single_source else None)

    def _sources(self, plan: Plan) -> Ints:
        sources = {
            row.get("customer"): self.positions.get(Place(lanes.sources, row.get(lanes.ends[0])), -1)
            for lanes in self.deliveries
            for row in plan.records.get(lanes.name, ())
        }
        return np.array([sources.get(customer.id, -1) for customer in self.customers], np.int64)

    def evaluate(self, plan: Plan) -> Evaluation:
        return self._recheck.evaluate(plan)

    @cached_property
    def _recheck(self) -> Recheck:
        return Recheck(self.case)

    def network(self, plan: Plan) -> Network:
        return read_network(self, plan)


NEGLIGIBLE = 1e-11  # a share of a delivery this small is an error of integer scaling
SITE_COLUMNS = ("id", "level", "capacity", "load", "utilisation", "fixed_cost")


def transshipment_flows(problem: NetworkData, allocation: Allocation) -> Flows:
    """The flows of a transshipment case in the user's units. Of a lane's modes, each takes the cheapest."""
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
    listed = (loads > 0) | (at(sites.fixed_cost, levels) != 0) | (sites.lowest > 0)
    if listed[sites.serving].sum() < problem.rules.fewest:
        listed[sites.serving] = levels[sites.serving] > 0
    listed &= levels > 0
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
                "fixed_cost": float(sites.rent[site, level]),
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
