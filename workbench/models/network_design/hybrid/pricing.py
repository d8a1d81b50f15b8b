"""With many lanes, the relaxation works on a shortlist. A survey of all lanes makes its bound hold for the case.

The survey solves each site's knapsack with the lanes that the shortlist lacks as well, each at its least cost and
without its capacity. It also notes the best lanes of each site, which make the next shortlist.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints, padded
from workbench.core.kernels.bundles import bundle
from workbench.core.kernels.compiling import inline_kernel, inner_kernel, lean_kernel
from workbench.core.run.work import BLOCK, Work
from workbench.models.network_design.arrays import Lanes, at
from workbench.models.network_design.construction import serve
from workbench.models.network_design.hybrid.relaxation import Relaxation, Relaxed, critical, gather, value_levels
from workbench.models.network_design.linear.graph import Arcs
from workbench.models.network_design.linear.shortlist import MOST_ARCS, lane_costs, nearest
from workbench.models.network_design.network import NetworkData
from workbench.models.network_design.transshipment import whole_quantities

WIDTH = 1.5  # a site's best lanes could carry so many times its capacity
HOPELESS = 0.15  # a site that would lose this share of its fixed cost gets none of them
BREADTH, FLOW_BREADTH = 2, 4  # further lanes into each place, for the relaxation and for the linear program
CROWDED, OVERCROWDED = 1.3, 4.0  # a shortlist with so many times the lanes that are wanted may be thinned, or must be


@bundle
class Tier(NamedTuple):
    """All lanes from the sites of one table, by site and place. Warehouses come before customers."""

    costs: Floats
    near: Flags  # it counts towards the coverage
    listed: Flags
    wanted: Flags
    first: int  # site


@bundle
class Terms(NamedTuple):
    """What makes the reduced cost of a lane."""

    starts: Floats  # the `sending_prices`
    worth: Floats  # by period, product and place: the price there, or minus infinity if it takes none
    amounts: Floats  # likewise: the most that the place takes
    weights: Floats  # by period: of a lane's cost
    bonus: Floats  # by period: for a lane that is near
    least: Floats  # by place, to work in: the least reduced cost of any product


@inner_kernel
def _rank_places(tier: Tier, terms: Terms, site: int, period: int) -> None:
    """Fill in `least`. The processor takes several places at once here, and few of them need a closer look."""
    least, costs, near = terms.least, tier.costs[site - tier.first], tier.near[site - tier.first]
    for place in range(len(least)):
        least[place] = np.inf
    for product in range(terms.worth.shape[1]):
        start, worth = terms.starts[site, product, period], terms.worth[period, product]
        weight, bonus = terms.weights[period], terms.bonus[period]
        for place in range(len(least)):
            cost = _reduced(start, weight * costs[place], bonus * near[place], worth[place])
            least[place] = cost if cost < least[place] else least[place]


@inline_kernel
def _reduced(start: float, lane: float, bonus: float, worth: float) -> float:
    return start + (lane - bonus) - worth


@lean_kernel
def _survey(task: Relaxed, prices: Floats, tier: Tier, terms: Terms, sites: Ints) -> None:
    items, least, (periods, products, places) = task.items, terms.least, terms.worth.shape
    for site in sites:
        row = site - tier.first
        listed, wanted = tier.listed[row], tier.wanted[row]
        for period in range(periods):
            count, below, largest = gather(task, prices, site, period)
            _rank_places(tier, terms, site, period)
            for place in range(places):
                if least[place] < below and not listed[place]:
                    lane = terms.weights[period] * tier.costs[row, place]
                    bonus = terms.bonus[period] * tier.near[row, place]
                    for product in range(products):
                        start, worth = terms.starts[site, product, period], terms.worth[period, product, place]
                        items[0, count] = _reduced(start, lane, bonus, worth)
                        items[1, count] = terms.amounts[period, product, place]
                        count += items[0, count] < below
            value_levels(task, prices, site, period, count)
            margin = task.margins[site, task.highest[site], period]
            below = min(critical(items, count, WIDTH * largest, margin), max(margin, 0.0))
            for place in range(places):
                wanted[place] |= least[place] <= below


def sending_prices(arcs: Arcs, prices: Floats) -> Floats:
    """By site, product and period: what a unit costs before its lane. Infinite where the product is not made."""
    sites, goods = arcs.problem.sites, arcs.problem.goods
    own = np.zeros((*arcs.entries.shape[:2], 1)) + sites.unit_cost[:, None, None]
    own[sites.of("plants"), :, 0] += goods.production_cost / goods.size
    weighted = np.multiply(own, arcs.unit * goods.weight, out=np.full(arcs.entries.shape, np.inf), where=own < np.inf)
    return weighted + prices[arcs.entries] - prices[arcs.making]


def site_prices(arcs: Arcs, prices: Floats) -> Floats:
    """By site: what a unit of size costs before its lane, with its share of the load, as a mean over the goods."""
    starts, graph = sending_prices(arcs, prices), arcs.graph
    means = starts.sum(axis=(1, 2), where=starts < np.inf) / (starts < np.inf).sum(axis=(1, 2)).clip(1)
    loads = prices[graph.first_load :][: len(graph.starts) - 1].reshape(len(starts), -1)
    return (means - loads.mean(axis=1)) / arcs.unit / (arcs.problem.goods.weight.mean() or 1.0)


class Pricing:
    """Holds the cost of every lane, and which of them are on the latest shortlist, once there is a first."""

    def __init__(self, problem: NetworkData) -> None:
        self.problem = problem
        self.width = (len(problem.customers) + len(problem.sites.places)) * len(problem.goods.products)
        self._tiers: dict[str, Tier] = {}

    def first_shortlist(self) -> Work[Arcs]:
        problem, within = self.problem, self.problem.case.settings["coverage_distance"]
        for table in dict.fromkeys(lanes.sources for lanes in problem.lanes):
            parts = [lane_costs(problem, lanes) for lanes in problem.lanes if lanes.sources == table]
            costs = np.ascontiguousarray(np.hstack(parts) if len(parts) > 1 else parts[0])
            near, listed, wanted = np.zeros((3, *costs.shape), bool)
            self._tiers[table] = Tier(costs, near, listed, wanted, problem.sites.of(table).start)
            yield
        for lanes in problem.deliveries if within is not None else ():
            self._part(lanes).near[:] = lanes.distances.within(padded(within))
            yield
        return (yield from self._shortlist(problem.sites.largest, np.zeros(len(problem.sites.places)), BREADTH, False))

    def _part(self, lanes: Lanes) -> Tier:
        tier, count = self._tiers[lanes.sources], len(lanes.ids[1])
        own = slice(-count, None) if lanes.targets == "customers" else slice(count)
        return Tier._make((*(matrix[:, own] for matrix in tier[:-1]), tier.first))

    def survey(self, relaxation: Relaxation) -> Work[float]:
        """The bound that the relaxation's prices prove for all lanes. It must have just been solved at them."""
        arcs, prices, task = relaxation.arcs, relaxation.prices, relaxation.task
        problem, sites, weight = self.problem, self.problem.sites, self.problem.goods.weight
        capacity = at(arcs.graph.capacity, sites.largest)[sites.serving, None, None]
        room = np.minimum(arcs.volume.sum(axis=0) + arcs.circulating, capacity)
        ends = {
            "customers": (prices[arcs.demands], arcs.volume),
            "warehouses": (prices[arcs.entries[sites.serving]], room),
        }
        for table, tier in self._tiers.items():
            places = np.concatenate([ends[lanes.targets] for lanes in problem.lanes if lanes.sources == table], axis=1)
            worth, amounts = places.transpose(0, 3, 2, 1).copy()
            worth[amounts == 0], least = -np.inf, np.zeros(worth.shape[2])
            terms = Terms(sending_prices(arcs, prices), worth, amounts, arcs.unit * weight, prices[-2] * weight, least)
            tier.wanted[:], usable = False, tier.first + np.flatnonzero(task.highest[sites.of(table)])
            for block in np.array_split(usable, 1 + len(usable) * worth.size // (4 * BLOCK)):
                _survey(task, prices, tier, terms, block)
                relaxation.work += len(block) * worth.size // 3
                yield
        return relaxation.solve(prices, valued=True)[0]

    def renewed(self, relaxation: Relaxation, levels: Ints, thin: bool, breadth: int = BREADTH) -> Work[Arcs]:
        """After a survey: a shortlist with the best lanes of each site, and the cheapest from these levels."""
        task, arcs, goods = relaxation.task, relaxation.arcs, self.problem.goods
        losses = np.where((task.levels > 0) | (levels > 0), -np.inf, at(task.terms, task.highest))
        hopeless = losses > HOPELESS * abs(at(task.fixed, task.highest))
        for table, tier in self._tiers.items():
            tier.wanted[hopeless[own := self.problem.sites.of(table)]] = False
            order = np.argsort(losses[own], kind="stable")
            counts = np.cumsum(np.count_nonzero(tier.wanted, axis=1)[order]) * goods.demand[0].size
            tier.wanted[order[counts > MOST_ARCS / 2]] = False
        prices = site_prices(arcs, relaxation.with_loads(np.where(levels > 0, levels, task.highest)))
        return (yield from self._shortlist(levels, prices, breadth, thin))

    def for_flows(self, relaxation: Relaxation, levels: Ints, hasty: bool) -> Work[Arcs]:
        """A wider one, unless `hasty`. It has the lanes of a greedy plan too, which make up for sites that are full."""
        sites, tier = self.problem.sites, self._part(self.problem.deliveries[0])
        opened, (*_, demand, capacity) = (
            np.flatnonzero(levels[sites.serving]),
            whole_quantities(sites, self.problem.demand),
        )
        start, end, _ = serve(tier.costs[opened].T.copy(), demand, at(capacity, levels)[tier.first + opened])
        tier.wanted[opened[start], end] = True
        yield
        return (yield from self.renewed(relaxation, levels, False, BREADTH if hasty else FLOW_BREADTH))

    def _shortlist(self, levels: Ints, prices: Floats, breadth: int, thin: bool) -> Work[Arcs]:
        """The lanes that were on the last one stay, unless they crowd it."""
        rows = []
        for lanes in self.problem.lanes:
            costs, _, listed, wanted, _ = self._part(lanes)
            wanted |= nearest(self.problem, lanes, costs, levels, breadth, prices)
            listed |= wanted
            if np.count_nonzero(listed) > (CROWDED if thin else OVERCROWDED) * np.count_nonzero(wanted):
                listed[:] = wanted
            start, end = np.divmod(np.flatnonzero(listed), costs.shape[1])
            finite = costs[start, end] < np.inf
            rows.append(lanes.between(start[finite], end[finite]))
            yield
        return Arcs(self.problem, rows)
