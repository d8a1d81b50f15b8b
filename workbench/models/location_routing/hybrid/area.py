"""The part of a case that a solver works on, with its places numbered afresh."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.work import Work
from workbench.models.location_routing.arrays import Data, Fleet, Legs, Tour, with_matrices

BY_DEPOT = ("capacity", "fixed", "handling", "must_open", "may_open")


class Area(NamedTuple):
    """A whole case, or a region of a large one. Its places are first the `customers`, and then the `depots`."""

    data: Data
    fleet: Fleet
    given: Floats  # the distances before any huge one was cut short
    customers: Ints  # their numbers in the case
    depots: Ints  # the same, in rising order
    outside: tuple[int, int]  # how many customers and depots the case has

    def inward(self, tour: Tour) -> Tour:
        (n, m), stops = self.outside, np.zeros(self.outside[0], np.int64)
        stops[self.customers] = np.arange(len(self.customers))
        kinds, depots = np.divmod(tour - n, m)
        heads = len(self.customers) + np.searchsorted(self.depots, depots) + len(self.depots) * kinds
        return np.where(tour < n, stops.take(tour, mode="clip"), heads)

    def outward(self, tour: Tour) -> Tour:
        (n, m), (kinds, depots) = self.outside, np.divmod(tour - len(self.customers), len(self.depots))
        return np.where(kinds < 0, self.customers.take(tour, mode="clip"), n + self.depots[depots] + m * kinds)


def area_of(data: Data, fleet: Fleet, given: Floats, customers: Ints, depots: Ints) -> Work[Area]:
    """Vehicles that stand at other depots are left out. The limits on the number of depots stay as `data` has them."""
    outside, kind = (len(data.demand), len(data.fixed)), fleet.kind.copy()
    places, here, kept = np.append(customers, outside[0] + depots), np.isin(kind["depot"], depots), fleet.distance
    kind["count"] = np.minimum(kind["count"], len(customers)) * (here | (kind["depot"] < 0))
    kind["depot"] = np.where(here, np.searchsorted(depots, kind["depot"]), -1)
    fleet = fleet._replace(place=fleet.place[places], kind=kind, reach=fleet.reach[np.ix_(depots, customers)])
    fleet = fleet._replace(allowed=fleet.allowed.take(customers, axis=1), loads=fleet.loads[customers])
    demand, needy = data.demand[customers], np.isinf(fleet.place["unmet"][: len(customers)])
    by_depot = {name: getattr(data, name)[depots] for name in BY_DEPOT}
    data = data._replace(demand=demand, needed=float(demand[needy].sum()), **by_depot)
    data, fleet = yield from with_matrices(data, fleet, places)
    given = fleet.distance if given is kept or isinstance(given, Legs) else given[np.ix_(places, places)]
    return Area(data, fleet, given, customers, depots, outside)


def pieces(travel: Floats, customers: Ints, size: int) -> Iterator[Ints]:
    """Halve the customers again and again, between two that lie far apart, until each part is within this size."""
    if len(customers) <= size:
        yield customers
        return
    first = travel[customers[travel[customers[0], customers].argmax()], customers]
    order = np.argsort(first - travel[customers[first.argmax()], customers], kind="stable")
    for half in np.array_split(customers[order], 2):
        yield from pieces(travel, half, size)
