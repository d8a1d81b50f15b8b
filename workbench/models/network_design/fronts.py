"""CO2 and the figures of service, for the genes and for the exact solver."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from workbench.algorithms.exact.milp import solve_milp
from workbench.core.arrays import Floats, Ints, dot
from workbench.core.distances import Distances
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.network_design.arrays import GENERAL, Lanes, at
from workbench.models.network_design.encoding import TransshipmentGenes
from workbench.models.network_design.linear.formulation import Formulation
from workbench.models.network_design.network import SHIPMENT, Allocation, Design, Flows, Solution, levels_of
from workbench.models.network_design.problem import NetworkDesign
from workbench.models.sites.figures import gives_co2, priced
from workbench.models.sites.fronts import SCALE, FrontProblem, service

NOISE = 1e-9  # a solver's flow below this is none


class LanePrices:
    """Looks up what one unit of each shipment costs on one kind of lane."""

    def __init__(self, lanes: Lanes, size: Floats) -> None:
        self.lanes, self.size = lanes, size
        rows = lanes.rows() if lanes.name in lanes.case.frames else None
        self.rows = None if rows is None else rows[np.argsort(self._keys(rows, rows["product"]))]
        self.keys = None if self.rows is None else self._keys(self.rows, self.rows["product"])

    def _keys(self, rows: np.ndarray, product: Ints | int) -> Ints:
        pair = rows["start"].astype(np.int64) * len(self.lanes.ids[1]) + rows["end"]
        return (pair * len(self.lanes.modes) + rows["mode"]) * (len(self.size) + 1) + product + 1

    def of(self, shipments: np.ndarray) -> Floats:
        size = self.size[shipments["product"]]
        if self.rows is None or self.keys is None:
            return self.lanes.between(shipments["start"], shipments["end"])["unit_cost"] * size
        wanted = self._keys(shipments, shipments["product"])
        own, general = (
            np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
            for keys in (wanted, self._keys(shipments, GENERAL))
        )
        costs = self.rows["unit_cost"]
        return np.where(self.keys[own] == wanted, costs[own], costs[general] * size)


class NetworkFronts(NetworkDesign, FrontProblem[Solution]):
    @cached_property
    def volume(self) -> float:
        return float((self.goods.volume @ self.goods.weight).sum()) or 1.0

    @cached_property
    def _prices(self) -> list[LanePrices]:
        return [LanePrices(lanes, self.goods.size) for lanes in self.lanes]

    @cached_property
    def _co2(self) -> tuple[Floats, list[LanePrices]] | None:
        """By site and level, and on each kind of lane."""
        if not gives_co2(self.case):
            return None
        case = priced(self.case, "co2", 1.0, money=0.0)
        kinds = (Lanes(case, each.name, each.sources, each.targets, self.goods.products) for each in self.lanes)
        sites = np.zeros(self.sites.fixed_cost.shape)
        for table in case.frames.keys() & {"plants", "warehouses"}:
            rows = case.frames[table].groupby("id", sort=False)
            sites[self.sites.of(table)][rows.ngroup(), rows.cumcount() + 1] = case.numbers(table, "co2")
        return sites, [LanePrices(lanes, self.goods.size) for lanes in kinds]

    @cached_property
    def _spans(self) -> dict[int, tuple[Distances, Distances]]:
        """By the number of each kind of lane that reaches customers."""
        return {self.lanes.index(lanes): self.spans(lanes.sources) for lanes in self.deliveries}

    def _unit_values(self, prices: list[LanePrices], shipments: np.ndarray) -> Floats:
        values = np.zeros(len(shipments))
        for number, lanes in enumerate(prices):
            own = shipments["lanes"] == number
            values[own] = lanes.of(shipments[own])
        return values

    def _deliveries(self, shipments: np.ndarray) -> Iterator[tuple[np.ndarray, Floats, Floats | None]]:
        """For each kind of lane to customers: its rows among the shipments, their distances, and any hours."""
        for number, (far, hours) in self._spans.items():
            own = np.flatnonzero(shipments["lanes"] == number)
            ends = shipments["start"][own], shipments["end"][own]
            yield own, far.of(*ends), None if hours is far else hours.of(*ends)

    def gauge(self, genes: Any, vector: Floats) -> Mapping[str, float]:
        if isinstance(genes, TransshipmentGenes):
            levels, flows = (allocation := genes.allocation(vector)).levels, self._rough_flows(allocation)
        else:
            levels, flows = self.flows(genes.decode(vector))
        shipments, sums = flows.shipments, np.zeros(3)
        quantity = flows.quantity * self.goods.weight[shipments["period"]]
        sizes = self.goods.size[shipments["product"]] if self.case.settings["versus"] else 1.0  # as in the re-check
        volume, longest = quantity * sizes, 0.0
        for own, far, hours in self._deliveries(shipments):
            sums += volume[own].sum(), dot(volume[own], far), np.inf if hours is None else dot(volume[own], hours)
            longest = far.max(initial=longest, where=flows.quantity[own] > NOISE * self.demand.mean())
        figures = service(sums[0], sums[1], longest, sums[2])
        if self._co2:
            figures["co2"] = at(self._co2[0], levels).sum() + dot(quantity, self._unit_values(self._co2[1], shipments))
        return figures

    def _rough_flows(self, allocation: Allocation) -> Flows:
        """Many times sooner than `transshipment_flows`, since it leaves the last digits as they are."""
        if any(len(lanes.modes) > 1 for lanes in self.lanes):
            return self.transshipment_flows(allocation)
        tiers = [allocation.supply - [[self.sites.real.start], [0], [0]], allocation.deliveries][-len(self.lanes) :]
        parts = []
        for number, (lanes, tier) in enumerate(zip(self.lanes, tiers, strict=True)):
            sources, targets = lanes.distances.shape
            start, end, amount = tier[:, (tier[0] >= 0) & (tier[0] < sources) & (tier[1] < targets)]
            shipments = np.zeros(len(start), SHIPMENT)
            shipments["lanes"], shipments["start"], shipments["end"] = number, start, end
            parts.append((shipments, amount * self.net.quantity_step))
        return Flows(*map(np.concatenate, zip(*parts, strict=True)))

    def vector(self, solution: Solution) -> Floats:
        return levels_of(solution)[self.sites.real].astype(float)

    def adopt(self, other: Self, solution: Solution) -> Design:
        """The flows stay as the other's prices have made them, and get their true costs."""
        levels, flows = other.flows(solution)
        shipments = flows.shipments.copy()
        shipments["unit_cost"] = self._unit_values(self._prices, shipments)
        return Design(levels, getattr(solution, "sources", None), Flows(shipments, flows.quantity))

    def capped(self, search: Search, limit: float) -> Steps:
        arcs, formulation = self.arcs, Formulation(self.arcs)
        program, shipments = formulation.program, arcs.shipments
        volume = arcs.unit * formulation.unit * self.goods.weight[shipments["period"]]
        if self._co2 and self.versus == "co2":
            per_volume = self._unit_values(self._co2[1], shipments) / self.goods.size[shipments["product"]]
            row = program.constraints(1, upper=SCALE)
            program.add(row, formulation.flow, SCALE * volume * per_volume / limit)
            program.add(row, formulation.chosen, SCALE * self._co2[0][formulation.site, formulation.level] / limit)
        else:
            row = program.constraints(1, upper=0.0)
            for own, far, hours in self._deliveries(shipments):
                spans = hours if hours is not None and self.versus == "mean_time" else far
                program.add(row, formulation.flow[own], SCALE * volume[own] / self.volume * (spans / limit - 1))

        def accept(values: Floats) -> None:
            used = np.flatnonzero(values[formulation.flow] > NOISE)
            flows = arcs.flows(used, (values[formulation.flow] * formulation.unit)[used])
            self.offer(search, Design(formulation.levels(values), formulation.sources(values), flows))

        return solve_milp(search, program, None, accept)
