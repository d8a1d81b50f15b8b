"""Give a fleet's engine the routes to start from: those of a tour, and new ones by savings (Clarke and Wright 1964).

1. Give each customer a depot. As long as it is alone it takes no vehicle, as there may be fewer of those.
2. Rank the pairs of neighbours by what driving from one to the other saves, less the wait that their windows force.
3. Join a route that ends with the one to a route that begins with the other, if some free vehicle drives both for less.
4. Insert the customers that are still alone.
"""

from typing import Any

import numpy as np

from workbench.core.arrays import Ints
from workbench.core.kernels.compiling import inner_kernel
from workbench.models.location_routing.arrays import RELOAD, Data, Fleet, Tour
from workbench.models.location_routing.hybrid.fleet.cargo import relabel, set_trip, trip_of
from workbench.models.location_routing.hybrid.fleet.ledger import NO_KIND, Ledger, book_unserved, end_step, remeasure
from workbench.models.location_routing.hybrid.fleet.recreate import Style, recreate
from workbench.models.location_routing.hybrid.fleet.step import place_route
from workbench.models.location_routing.hybrid.routes import Penalty, Routes, clear_routes, insert, new_route
from workbench.models.location_routing.hybrid.ruin import Work, clear_lists, exchange_tails, list_customer

WAITING = 0.3  # the least that an hour of waiting weighs, as a share of an hour of driving
PAIR = np.dtype(
    [
        ("last", np.int64),
        ("first", np.int64),
        ("home", np.int64),  # the place of their depot
        ("last_alone", np.float64),  # about what a route to that customer alone would cost
        ("first_alone", np.float64),
    ]
)
NO_PAIRS = np.empty(0, PAIR)


def ranked_pairs(data: Data, fleet: Fleet, near: Ints, depot_of: Ints) -> Any:
    """Step 2. A customer whose depot is -1 is in no pair."""
    n, travel, kind = len(near), data.travel, fleet.kind
    homes, customers, place = n + depot_of, np.arange(n), fleet.place[:n]
    out, back = travel[homes, customers], travel[customers, homes]
    alone = out + back + kind["fixed_cost"].min() + kind["time_cost"].min() * place["service"]
    last, rank = np.nonzero((homes[near[:, 1:]] == homes[:, None]) & (depot_of >= 0)[:, None])
    first = near[last, rank + 1]
    between, hours = travel[last, first], fleet.pace * fleet.drive[last, first]
    busy, earliest, latest = place["service"][last] + hours, place["earliest"], place["latest"]
    hourly = max(kind["time_cost"].min(), WAITING * between.sum() / (hours.sum() or 1.0))
    saving = back[last] + out[first] - between - hourly * np.maximum(earliest[first] - latest[last] - busy, 0.0)
    able = np.flatnonzero(earliest[last] + busy <= latest[first])
    order = able[np.argsort(-saving[able], kind="stable")]
    last, first = last[order], first[order]
    return np.rec.fromarrays([last, first, homes[last], alone[last], alone[first]], PAIR).view(PAIR, np.ndarray)


@inner_kernel
def load(
    routes: Routes, work: Work, ledger: Ledger, tour: Tour, pairs: Any, penalty: Penalty, eagerness: float
) -> None:
    """Start afresh from a tour, as far as vehicles and reach allow. Routes move as the ledger's multipliers say.

    Then join the `pairs`. With any `eagerness`, insert the customers that are missing.
    """
    n, m, sums = len(ledger.aside), len(routes.depot), ledger.sums[0]
    for route in ledger.route:
        ledger.kind[route.kind].count += route.size > 0
        route.size = 0
    for depot in ledger.depot:
        depot.routes = 0
    sums.cost = sums.unmet = sums.unmet_error = sums.excess = sums.lateness = 0.0
    sums.overfull = sums.late = sums.unserved = sums.missing = 0
    clear_routes(routes)
    head, kind, trip = n, NO_KIND, 0
    for position, place in enumerate(tour):
        if place < n:
            insert(routes, place, routes.node[head].before)
            trip = place if tour[position - 1] >= n else trip
            set_trip(ledger.cargo, place, trip)
        elif place < n + m * RELOAD:
            head, kind = new_route(routes, n + (place - n) % m), (place - n) // m
        if routes.node[head].size and (position + 1 == len(tour) or n <= tour[position + 1] < n + m * RELOAD):
            clear_lists(work)
            place_route(routes, work, ledger, head, kind, penalty)
            end_step(routes, ledger, np.True_)
    end_step(routes, ledger, np.True_)
    for pair in pairs:
        _join(routes, work, ledger, pair, penalty)
    clear_lists(work)
    for customer in range(n):
        if not ledger.aside[customer] and routes.node[customer].head < 0:
            if eagerness > 0:
                list_customer(work, customer)
            else:
                book_unserved(ledger, customer, 1.0)
    if eagerness > 0:
        recreate(routes, work, ledger, penalty, np.inf, Style(False, ledger.mixed, eagerness))
    end_step(routes, ledger, np.True_)


@inner_kernel
def _join(routes: Routes, work: Work, ledger: Ledger, pair: Any, penalty: Penalty) -> None:
    """Step 3 for one pair."""
    last, first, sums = routes.node[pair.last], routes.node[pair.first], ledger.sums[0]
    ahead, cost = first.head, sums.cost
    if 0 <= last.head != last.after or 0 <= ahead != first.before or 0 <= ahead == last.head:
        return
    if last.head < 0:
        cost += pair.last_alone
        insert(routes, pair.last, ahead if ahead >= 0 else new_route(routes, pair.home))
        set_trip(ledger.cargo, pair.last, pair.last)
    elif ahead >= 0:
        exchange_tails(routes, pair.last, pair.first, np.False_)
        remeasure(routes, ledger, ahead)
    if ahead < 0:
        cost += pair.first_alone
        insert(routes, pair.first, pair.last)
    relabel(ledger.cargo, last.head, trip_of(ledger.cargo, pair.first), trip_of(ledger.cargo, pair.last))
    clear_lists(work)
    place_route(routes, work, ledger, last.head, NO_KIND, penalty)
    end_step(routes, ledger, sums.cost < cost and work.tally[0].removed + sums.overfull + sums.late == 0)
