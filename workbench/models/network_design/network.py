"""The whole case as solvers see it, and the forms that a solution takes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.huge_costs import WIDEST
from workbench.core.plan import Place
from workbench.models.network_design.arrays import (
    Lanes,
    count_flows,
    labels,
    lane_tables,
    read_goods,
    read_sites,
    serving_table,
)
from workbench.models.network_design.transshipment import Net, scale_to_integers
from workbench.models.sites.figures import with_carbon
from workbench.models.sites.one_off import fixed_costs
from workbench.models.sites.problem import SiteProblem

# A product's use of a lane in a period. `lanes` indexes the problem's `lanes`, and the ends count as they do there.
# `unit_cost` is the lane's, for one unit of the product.
SHIPMENT = np.dtype(
    [
        ("lanes", "i1"),
        ("start", "i4"),
        ("end", "i4"),
        ("mode", "i4"),
        ("product", "i4"),
        ("period", "i4"),
        ("unit_cost", "f8"),
    ]
)
MOST_IN_FULL = 400_000  # lanes, counted for each product and period, that are solved without a shortlist
NOT_SHIPPED, FROM_SOURCE = -1, -2  # in place of `lanes`: unmet demand, and goods that start at a warehouse


class Flows(NamedTuple):
    shipments: np.ndarray  # of `SHIPMENT`
    quantity: Floats

    def only(self, rows: np.ndarray) -> "Flows":
        return Flows(self.shipments[rows], self.quantity[rows])


class Design(NamedTuple):
    """A solution whose flows take a linear program. They are worked out again if they are not given."""

    levels: Ints
    sources: Ints | None = None  # under single sourcing, the site of each customer
    flows: Flows | None = None


class Allocation(NamedTuple):
    """A solution of a large transshipment case, whose flows would take long to work out again.

    Each flow is a column: its start and its end, counted within their tiers, and its amount in scaled units.
    """

    levels: Ints
    supply: Ints  # from the first tier to the second
    deliveries: Ints


Solution = Ints | Allocation | Design  # in a transshipment case the levels say it all


def levels_of(solution: Solution) -> Ints:
    return solution.levels if isinstance(solution, Design | Allocation) else solution


def is_transshipment(case: Case) -> bool:
    """Whether the flows for given levels are a min-cost flow of one product through at most two tiers."""
    frames, names = case.frames, [name for name, _, _ in lane_tables(case)]
    return not (
        "transfers" in names
        or {"direct", "outbound"} <= set(names)
        or any(frames[name].filter(["capacity"]).notna().any(axis=None) for name in names if name in frames)
        or any((frame.filter(["min_load"]) > 0).any(axis=None) for frame in frames.values())
        or labels(case, "product") + labels(case, "period") != (None, None)
        or case.settings["single_source"] == "yes"
        or case.settings["coverage_share"]
    )


class NetworkData(SiteProblem[Solution]):
    """The part of the problem that the solvers and the infeasibility checks read.

    Attributes:
        demand: Each customer's quantity times size, in the period in which that is largest for all together.
    """

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        case = with_carbon(case)
        self.single_source = case.settings["single_source"] == "yes"
        self.goods = goods = read_goods(case)
        self.demand = goods.volume[:, goods.volume.sum(axis=0).argmax()]
        optional = self.demand.sum() - goods.volume[np.isinf(self.rules.unmet_cost)].sum(axis=0).max()
        fixed = {"plants": fixed_costs(case, "plants")} if "plants" in case.frames else {}
        fixed[self.site_table] = self.rules.fixed
        self.offset = sum(costs.offset for costs in fixed.values())
        self.sites = read_sites(self.case, fixed, optional + 1e-12 * self.demand.sum() if self.rules.optional else None)
        self.positions = {place: site for site, place in enumerate(self.sites.places)}
        self.customers = tuple(Place("customers", key) for key in case.ids("customers"))
        self.lanes = [Lanes(case, *kind, goods.products) for kind in lane_tables(case)]
        self.deliveries = [lanes for lanes in self.lanes if lanes.targets == "customers"]

    @cached_property
    def is_large(self) -> bool:
        """Whether it has so many lanes that flows are solved on a shortlist of them."""
        return count_flows(self.case) > MOST_IN_FULL

    @cached_property
    def is_transshipment(self) -> bool:
        """Whether the flows are solved as a min-cost flow. Only such a case has `inbound`, `outbound` and `net`.

        Scaling to whole numbers would blur ordinary prices beside a huge one, so such a case takes the linear program.
        """
        if not is_transshipment(self.case):
            return False
        prices = [self.rules.unmet_cost]
        if not self.is_large:
            prices += [self.inbound, self.outbound, self.sites.unit_cost]
        highest = max(price.max(initial=0, where=price < np.inf) for price in prices)
        return not (highest and highest > self.highest_price)

    @cached_property
    def highest_price(self) -> float:
        """The most that a unit may cost in a transshipment case, judged by the cheapest lanes that cost anything."""
        tiers = self.inbound, self.outbound[: len(self.rules.sites)]
        cheapest = [costs.min(axis=0, initial=np.inf, where=costs > 0) for costs in tiers]
        usual = sum(np.median(costs[costs < np.inf]) for costs in cheapest if (costs < np.inf).any())
        return float(WIDEST * usual) or np.inf

    @property
    def site_table(self) -> str:
        return serving_table(self.case)

    @cached_property
    def outbound(self) -> Floats:
        """Unit costs from the second tier to the customers in its reach."""
        costs = self.rules.within_reach(self.deliveries[0].costs())
        return np.vstack([costs, self.rules.unmet_cost]) if self.rules.optional else costs

    @cached_property
    def inbound(self) -> Floats:
        """Unit costs from the first tier to the second."""
        costs = np.zeros((self.sites.plants, len(self.outbound)))
        if len(self.lanes) > 1:
            given = self.lanes[0].costs()
            costs[:] = np.inf
            costs[0, -1] = 0.0  # from SOURCE to UNMET, if they are there
            costs[self.sites.real.start :, : given.shape[1]] = given
        return costs

    @cached_property
    def net(self) -> Net:
        return scale_to_integers(self.sites, self.demand, self.inbound, self.outbound)

    @cached_property
    def names(self) -> dict[Place, str]:
        """The names of those places that have one."""
        named = {table: frame for table, frame in self.case.frames.items() if "name" in frame}
        return {
            Place(table, key): name
            for table, frame in named.items()
            for key, name in frame.groupby("id")["name"].first().dropna().items()
        }
