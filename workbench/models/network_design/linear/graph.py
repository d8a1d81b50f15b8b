"""The linear program of the flows, as arcs: one for each lane, product and period.

Flows count quantity times size, in multiples of `Arcs.unit`. The rows come in this order:

1. Nodes: each demand is met, and each warehouse sends on what it gets of each product in each period.
2. Loads: in each period, a site sends between its least load and its capacity.
3. Limits: in each period, a lane keeps to its capacity, and a plant to its capacity for each product.
4. Coverage: enough is served from nearby.
"""

import copy
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.arrays import Flags, Floats, Ints, padded
from workbench.core.huge_costs import shrunk
from workbench.core.kernels.bundles import bundle
from workbench.models.network_design.arrays import GENERAL, Lanes, at
from workbench.models.network_design.network import FROM_SOURCE, NOT_SHIPPED, SHIPMENT, Flows, NetworkData

NO_ROW = -1  # arrays by row have one more entry, always 0, for this to index
LEAP = 1e5  # the most that a cost in the graph may be of the next lower one, unless the case has very many units
PENALTY = 100.0  # the cost of a unit that a row lacks, as a multiple of the dearest arc's
# `head`, `tail`, `load`, `lane` and `making` are rows. The arc counts -1 in its tail, and 1 in the others.
# `near` is its coefficient in the coverage row. No best flow needs to be larger than `bound`.
# Under single sourcing, the arc is used only at levels whose capacity is at least `whole`.
ARC = np.dtype(
    [(name, "i4") for name in ("site", "head", "tail", "load", "lane", "making")]
    + [(name, "f8") for name in ("cost", "near", "bound", "whole")]
)


@bundle
class Graph(NamedTuple):
    arcs: np.ndarray  # of `ARC`, in the order of their load rows
    starts: Ints  # by site and period, flat: where the arcs of each load row begin, and where the last ends
    periods: int
    demand: Floats  # by node, for the nodes of demand, which come first
    owner: Ints  # by row: the site that it belongs to, or -1
    first_load: int
    upper: Floats  # by row, for the limits
    coverage: float
    capacity: Floats  # by site and level
    min_load: Floats
    fixed_cost: Floats
    penalty: float


class Arcs:
    """The graph of a case, and what its arcs and rows stand for. With a `shortlist`, it has only those lanes.

    Attributes:
        whole_case: Whether it allows every plan of the case, so that its optimum is a bound.
        shipments: What each arc carries.
        cost: Each arc's true cost. In the graph, huge costs of arcs and sites are `shrunk`.
        usual_cost: The scale of the costs that are not huge.
        needs: The customer, product and period of each node of demand.
        volume, demands: By customer, product and period: the demand in the graph's unit, and its row.
        entries, making: By site, product and period: the rows of what it gets, and of what it can make.
    """

    def __init__(self, problem: NetworkData, shortlist: list[np.ndarray] | None = None) -> None:
        self.problem, self.shortlist, self.whole_case = problem, shortlist, shortlist is None
        sites, goods = problem.sites, problem.goods
        self.needs = np.nonzero(goods.demand)
        volume = goods.demand * goods.size[:, None]
        self.unit = 2.0 ** round(math.log2(volume[self.needs].mean())) if volume.any() else 1.0
        self.volume = volume = volume / self.unit
        self.circulating = 0.0  # least loads may be met by sending goods round
        if any(lanes.name == "transfers" for lanes in problem.lanes):
            self.circulating = sites.min_load.max(axis=1).sum() / self.unit
        most = volume.sum(axis=(0, 1)).max() + self.circulating
        self._capacity = np.minimum(sites.capacity / self.unit, np.maximum(most, sites.min_load / self.unit))
        self._capacity[[site for site, place in enumerate(sites.places) if not place.id], 1] = most
        self._owners: list[Ints] = []
        self._limits: list[Floats] = []
        self._number_rows()
        shipments, arcs = map(_joined, zip(*self._blocks(), strict=True))
        kept = np.flatnonzero((arcs["bound"] > 0) & (arcs["cost"] < np.inf) & (sites.highest[arcs["site"]] > 0))
        kept = kept[np.argsort(arcs["load"][kept], kind="stable")]
        self.shipments, arcs = shipments.take(kept), arcs.take(kept)
        self.cost = arcs["cost"].copy()
        self.usual_cost = self._usual_cost()
        costs = shrunk(np.r_[self.cost, sites.fixed_cost.ravel()], self.usual_cost, max(LEAP, 100 * most))
        arcs["cost"], fixed_cost = costs[: len(arcs)], costs[len(arcs) :].reshape(sites.fixed_cost.shape)
        # To open a dear site must be better than to lack goods.
        dearest = max(arcs["cost"].max(initial=0), self.usual_cost, fixed_cost.max() / min(most or 1.0, 10.0))
        self._add_rows(np.full(2, -1))  # coverage, and `NO_ROW`
        self.graph = Graph(
            arcs,
            starts=np.searchsorted(arcs["load"], np.append(self._loads, self._loads.max() + 1)),
            periods=len(goods.periods),
            demand=volume[self.needs],
            owner=np.concatenate(self._owners),
            first_load=int(self._loads.min()),
            upper=np.concatenate(self._limits),
            coverage=float((problem.case.settings["coverage_share"] or 0) * (volume @ goods.weight).sum()),
            capacity=self._capacity,
            min_load=sites.min_load / self.unit,
            fixed_cost=fixed_cost,
            penalty=PENALTY * dearest,
        )
        if problem.single_source:
            self._mark_whole(self.graph, np.isinf(problem.rules.unmet_cost))

    def _mark_whole(self, graph: Graph, customers: Flags) -> None:
        """These customers may be served only by a site that can meet all of their demand."""
        served = np.flatnonzero(self.customers >= 0)
        served = served[customers[self.customers[served]]]
        site, head, customer = (
            graph.arcs["site"][served].astype(np.int64),
            graph.arcs["head"][served],
            self.customers[served],
        )
        _, pair = np.unique(site * len(customers) + customer, return_inverse=True)
        met = np.bincount(pair[np.unique(site * len(graph.demand) + head, return_index=True)[1]])
        complete = met[pair] == np.bincount(self.needs[0], minlength=len(customers))[customer]
        volume = self.volume.sum(axis=1).max(axis=1)[customer] * (1 - 1e-12)
        smallest = graph.capacity[:, 1:].min(axis=1, initial=np.inf, where=self.problem.sites.allowed[:, 1:])
        graph.arcs["whole"][served] = np.where(complete, volume * (volume > smallest[site]), np.inf)

    def served_whole(self) -> "Arcs | None":
        """The same, but that no customer is served by a site too small for it, even if demand may go unmet.

        That leaves out some plans, and makes split flows a far better guide to the rest. None if it changes nothing.
        """
        narrow = copy.copy(self)
        narrow.graph, narrow.whole_case = self.graph._replace(arcs=self.graph.arcs.copy()), False
        self._mark_whole(narrow.graph, np.ones(len(self.problem.customers), bool))
        return narrow if (narrow.graph.arcs["whole"] != self.graph.arcs["whole"]).any() else None

    def carried(self, prices: Floats) -> Floats:
        """Prices by row, from those of another graph of the case. Only the rows of lanes differ, and those get none."""
        if len(prices) == len(self.graph.upper):
            return prices
        shared = max(self._loads.max(), self.making.max()) + 1
        return np.r_[prices[:shared], np.zeros(len(self.graph.upper) - shared - 2), prices[-2:]]

    def flows(self, arcs: Ints, volumes: Floats) -> Flows:
        """In the user's units, and without the last digits, which are the solver's noise."""
        quantity = volumes * self.unit / self.problem.goods.size[self.shipments["product"][arcs]]
        return Flows(self.shipments[arcs], np.array([float(f"{units:.13g}") for units in quantity.tolist()]))

    def volumes(self, flows: Flows) -> Floats:
        """The same flows by arc."""
        fields = ("lanes", "start", "end", "mode", "product", "period")
        known, wanted = (
            pd.MultiIndex.from_arrays([rows[name] for name in fields]) for rows in (self.shipments, flows[0])
        )
        arcs, volumes = known.get_indexer(wanted), np.zeros(len(self.cost) + 1)
        volumes[arcs] = flows.quantity * self.problem.goods.size[flows.shipments["product"]] / self.unit
        return volumes[:-1]

    @cached_property
    def customers(self) -> Ints:
        """The customer that each arc delivers to, or -1."""
        head = self.graph.arcs["head"]
        served = (head < len(self.graph.demand)) & (self.shipments["lanes"] >= 0)
        return np.where(served, self.shipments["end"], -1).astype(np.int64)

    def _add_rows(self, owners: Ints, limits: Floats | float = 0.0) -> Ints:
        first = sum(map(len, self._owners))
        self._owners.append(owners.ravel())
        self._limits.append(np.broadcast_to(limits, owners.shape).ravel())
        return first + np.arange(owners.size).reshape(owners.shape)

    def _number_rows(self) -> None:
        problem, sites, goods = self.problem, self.problem.sites, self.problem.goods
        site, (_, products, periods) = np.arange(len(sites.places)), goods.demand.shape
        self.demands = np.full(goods.demand.shape, NO_ROW)
        self.demands[self.needs] = self._add_rows(np.full(len(self.needs[0]), -1))
        self.entries = np.full((len(site), products, periods), NO_ROW)
        if len(problem.deliveries) < len(problem.lanes):
            entries = self.entries[sites.serving]
            entries[:] = self._add_rows(np.broadcast_to(site[sites.serving, None, None], entries.shape))
        self._loads = self._add_rows(np.repeat(site[:, None], periods, axis=1))
        self.making = np.full(self.entries.shape, NO_ROW)
        plant, product = np.nonzero(goods.production_capacity < np.inf)
        most = (goods.production_capacity[plant, product] * goods.size[product] / self.unit)[:, None]
        plant += sites.of("plants").start
        self.making[plant, product] = self._add_rows(np.repeat(plant[:, None], periods, axis=1), most)

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        problem, sites, goods = self.problem, self.problem.sites, self.problem.goods
        for number, lanes in enumerate(problem.lanes):
            yield self._lane_arcs(number, lanes)
        if problem.rules.optional:
            customer, product, period = self.needs
            shipments = _shipments(NOT_SHIPPED, end=customer, product=product, period=period)
            cost = problem.rules.unmet_cost[customer] / goods.size[product]
            yield shipments, self._arcs(shipments, len(sites.places) - 1, cost, delivers=True)
        if problem.lanes[0].name == "transfers":
            warehouse, product, period = np.nonzero(self.entries[sites.serving] != NO_ROW)
            shipments = _shipments(FROM_SOURCE, end=warehouse, product=product, period=period)
            yield shipments, self._arcs(shipments, 0, np.zeros(len(shipments)), delivers=False)

    def _lane_arcs(self, number: int, lanes: Lanes) -> tuple[np.ndarray, np.ndarray]:
        problem, sites, goods = self.problem, self.problem.sites, self.problem.goods
        rows = lanes.rows() if self.shortlist is None else self.shortlist[number]
        delivers, first = lanes.targets == "customers", sites.of(lanes.sources).start
        if delivers and problem.rules.limited and self.shortlist is None:
            rows = rows[problem.rules.reach_of(lanes.distances)[rows["start"], rows["end"]]]
        used = _products_of(rows, len(goods.products))[:, :, None] & np.ones(len(goods.periods), bool)
        row, product, period = np.nonzero(used & (goods.demand[rows["end"]] > 0) if delivers else used)
        start, end, general = rows["start"][row], rows["end"][row], rows["product"] == GENERAL
        unit_cost = rows["unit_cost"][row] * np.where(general[row], goods.size[product], 1.0)
        labels = {"mode": rows["mode"][row], "product": product, "period": period}
        shipments = _shipments(number, start=start, end=end, unit_cost=unit_cost, **labels)
        making = goods.production_cost[start, product] if lanes.sources == "plants" else 0.0
        cost = (unit_cost + making) / goods.size[product] + sites.unit_cost[first + start]
        arcs = self._arcs(shipments, first + start, cost, delivers)

        most = rows["capacity"] * np.where(general, 1.0, goods.size[rows["product"]]) / self.unit
        limits, limited = np.full((len(rows), len(goods.periods)), NO_ROW), most < np.inf
        owners = np.repeat(first + rows["start"][limited, None].astype(np.int64), len(goods.periods), axis=1)
        limits[limited] = self._add_rows(owners, most[limited, None])
        arcs["lane"], arcs["bound"] = limits[row, period], np.minimum(arcs["bound"], most[row])
        if lanes.name == "transfers":
            arcs["bound"] = np.minimum(self._room(shipments, self.circulating), most[row])
        if delivers and (within := problem.case.settings["coverage_distance"]) is not None:
            arcs["near"] = goods.weight[period] * (lanes.distances.of(start, end) <= padded(within))
        return shipments, arcs

    def _arcs(self, shipments: np.ndarray, site: Ints | int, cost: Floats, delivers: bool) -> np.ndarray:
        """`cost` is for a unit of size."""
        end, product, period = shipments["end"], shipments["product"], shipments["period"]
        arcs = np.zeros(len(shipments), ARC)
        arcs["site"], arcs["load"], arcs["lane"] = site, self._loads[site, period], NO_ROW
        arcs["tail"], arcs["making"] = self.entries[site, product, period], self.making[site, product, period]
        weight = self.problem.goods.weight[period] * self.unit
        arcs["cost"] = np.multiply(cost, weight, out=np.full(len(cost), np.inf), where=cost < np.inf)
        if delivers:
            arcs["head"], arcs["bound"] = self.demands[end, product, period], self.volume[end, product, period]
        else:
            arcs["head"] = self.entries[self.problem.sites.plants + end, product, period]
            arcs["bound"] = self._room(shipments, 0.0)
        return arcs

    def _room(self, shipments: np.ndarray, circulating: float) -> Floats:
        """The most that the warehouses at the ends of these shipments could want."""
        capacity = at(self._capacity, self.problem.sites.largest)[self.problem.sites.plants + shipments["end"]]
        return np.minimum(self.volume.sum(axis=0)[shipments["product"], shipments["period"]] + circulating, capacity)

    def _usual_cost(self) -> float:
        """The lower quartile of the different prices in the case, among which a huge one counts once."""
        problem, goods = self.problem, self.problem.goods
        lanes = self.shipments["unit_cost"][:: len(self.shipments) // 100_000 + 1]
        fixed = problem.sites.fixed_cost.ravel() / (problem.demand.sum() or 1.0)
        prices = np.r_[lanes, fixed, problem.sites.unit_cost, problem.rules.unmet_cost, goods.production_cost.ravel()]
        prices = np.unique(prices[(prices > 0) & (prices < np.inf)])
        return float(prices[len(prices) // 4] if len(prices) else 1.0) * self.unit * (goods.weight.mean() or 1.0)


def _joined(blocks: tuple[np.ndarray, ...]) -> np.ndarray:
    """As bytes, which is many times faster than field by field."""
    return np.concatenate([block.view(np.uint8) for block in blocks]).view(blocks[0].dtype)


def _shipments(lanes: int, **fields: np.ndarray) -> np.ndarray:
    shipments = np.zeros(len(fields["end"]), SHIPMENT)
    shipments["lanes"] = lanes
    for field, values in fields.items():
        shipments[field] = values
    return shipments


def _products_of(rows: np.ndarray, products: int) -> np.ndarray:
    """Which products each row carries. A product's own row wins over the general row of its pair and mode."""
    general = rows["product"] == GENERAL
    if general.all():
        return np.ones((len(rows), products), bool)
    lane = np.unique(rows[["start", "end", "mode"]], return_inverse=True)[1]
    has_own = np.zeros((lane.max() + 1, products), bool)
    has_own[lane[~general], rows["product"][~general]] = True
    return np.where(general[:, None], ~has_own[lane], rows["product"][:, None] == np.arange(products))
