"""Build a large plan: choose depots, share the customers among them, and route each depot's customers greedily."""

from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.search import Search
from workbench.models.location_routing.arrays import fleet_capacity
from workbench.models.location_routing.data import Tour, routes_of, tour_of
from workbench.models.location_routing.hybrid.large.patchwork import Patchwork
from workbench.models.location_routing.hybrid.large.siting import Market, Relaxation
from workbench.models.location_routing.hybrid.large.swaps import Swaps
from workbench.models.location_routing.hybrid.large.transport import allocate
from workbench.models.location_routing.problem import Routing
from workbench.models.sites.infeasibility import small_cover

PIECE = 400  # the most customers that are routed at a time
SPARE = 0.1  # capacity beyond the demand, in mean demands for each open depot, as whole customers never fit exactly
ITERATIONS = 40, 600  # the fewest and the most before a dive; each of its rounds takes a twelfth
ITERATION, SWAP = 6e-9, 1.5e-5  # nominal seconds of those with their dive per lane, and of a swap per group
LATEST = 0.45  # the fraction of the budget at which swaps end, however slow the machine


def choose_depots(search: Search[Routing], groups: Market, able: Flags, seconds: float) -> Generator[None, None, Flags]:
    """The work is counted and not timed, so that runs repeat. It takes about these `seconds`."""
    data, fleet = search.problem.lean_data, search.problem.lean_fleet
    data = data._replace(capacity=np.minimum(data.capacity, fleet_capacity(fleet)))
    if data.most == data.may_open.sum() and not data.fixed[data.may_open & ~data.must_open].any():
        return data.may_open
    needs = able[:, np.isinf(fleet.place["unmet"][: able.shape[1]]) & able.any(axis=0)]
    iterations = int(np.clip(0.4 * seconds / ITERATION / groups.costs.size, *ITERATIONS))
    while True:
        relaxation = Relaxation(groups, data)
        yield from relaxation.ascend(iterations)
        prices, values = relaxation.prices, relaxation.values
        needed = data.needed * (1 + SPARE * relaxation.often.sum() / len(data.demand))
        swaps = Swaps(groups, data, (yield from relaxation.dive(iterations // 12, needed)), prices, values, needed)
        for done, _ in enumerate(islice(swaps.search(search.rng), 20 + int(0.6 * seconds / SWAP / len(prices)))):
            if done >= 5 and search.fraction > LATEST:
                break
            yield
        # A group may hide a customer that is out of reach, and a limit on their number may leave the depots too small.
        capacity = np.where(data.may_open, data.capacity, 0.0)
        depots = small_cover(needs, swaps.depots, len(capacity), capacity, data.needed).sites
        if depots.sum() <= data.most:
            return depots
        cover = small_cover(needs, data.must_open, data.most, capacity, data.needed).sites
        if cover.sum() > data.most or (cover == data.must_open).all():
            return swaps.depots
        data = data._replace(must_open=cover)


def construct(plan: Patchwork, market: Market, groups: Market, depots: Flags) -> Iterator[None]:
    data, fleet = plan.data, plan.fleet
    own = yield from allocate(market, groups, depots, np.minimum(data.capacity, fleet_capacity(fleet)), data.demand)
    left = np.count_nonzero(own >= 0)
    for depot in np.unique(own[own >= 0]):
        waiting = len(customers := np.flatnonzero(own == depot))
        for piece in _pieces(data.travel, customers):
            shares = len(piece) / np.where(fleet.kind["depot"] < 0, left, waiting)
            region = plan.cut(piece, np.array([depot]), plan.tour, shares)
            plan.sew(region, region.router.construct(np.ones(1, bool)), 0.0, always=True)
            left, waiting = left - len(piece), waiting - len(piece)
            yield


def _pieces(travel: Floats, customers: Ints) -> Iterator[Ints]:
    """Halve the customers again and again, between two that lie far apart."""
    if len(customers) <= PIECE:
        yield customers
        return
    first = travel[customers[travel[customers[0], customers].argmax()], customers]
    order = np.argsort(first - travel[customers[first.argmax()], customers], kind="stable")
    for half in np.array_split(customers[order], 2):
        yield from _pieces(travel, half)


def adopt(plan: Patchwork, tour: Tour) -> Iterator[None]:
    """Fill an empty plan with as much of a tour as the rules allow."""
    data, loads = plan.data, plan.loads(tour) + 1e-9 * np.bincount(plan.depot_of(tour), minlength=plan.m)
    allowed = np.argsort(-np.where(data.must_open, np.inf, loads * data.may_open), kind="stable")[: data.most]
    routes = routes_of(tour[np.isin(plan.depot_of(tour), allowed[data.may_open[allowed]])], data)
    pieces = np.cumsum([len(route.stops) for route in routes]) // (PIECE // 2)
    for piece in np.unique(pieces):
        part = tour_of((routes[at] for at in np.flatnonzero(pieces == piece)), data)
        region = plan.cut(part[part < plan.n], plan.depot_of(part), plan.tour)
        mended = region.router.mend(region.inward(part, plan.n, plan.m), region.router.data.may_open)
        plan.sew(region, mended.tour, 0.0, always=True)
        yield
