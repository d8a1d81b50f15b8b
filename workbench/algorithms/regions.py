"""Improve a large plan one region at a time (POPMUSIC; Taillard and Voss 2002).

1. Take in any plan from outside: the one to start from, or another worker's best.
2. Cut out the region round a place that has waited longest, as a small case. The rest of the plan stays as it is.
3. Search the small case, and put what is found back into the plan if the plan gains by it.
4. Repeat from step 1.

The work of a step does not grow with the case.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.run.search import Search

MANY_SITES, MANY_LANES = 100, 200_000  # a case with more of both is searched by regions of sites
PROBES = 4  # customers that stand for the centre's place
MOST_CLOSED = 6  # in a region, for each open site that is asked for

Region = TypeVar("Region")
Part = TypeVar("Part")


class RegionSearch(ABC, Generic[Region, Part]):
    """The loop. A model holds the plan, and says how to cut out a `Region`, and to find and join a `Part` for it."""

    search: Search
    operator = "region"  # the name under which the present region's success is counted

    def run(self) -> Iterator[None]:
        """Yield often, and never end. The model must have a plan by now."""
        while True:
            while (given := self.search.receive()) is not None:
                yield from self.adopt(given)
            region, gained = self.cut(), False
            for part in self.improve(region):
                gained |= part is not None and self.join(region, part)
                yield
            self.search.count(self.operator, gained)

    @abstractmethod
    def adopt(self, solution: Any) -> Iterator[None]:
        """Make a solution from outside the plan, if it is better."""

    @abstractmethod
    def cut(self) -> Region:
        """The next region of the plan."""

    @abstractmethod
    def improve(self, region: Region) -> Iterator[Part | None]:
        """Search the region, and spend at least one evaluation. Yield each part worth joining, and None between."""

    @abstractmethod
    def join(self, region: Region, part: Part) -> bool:
        """Put the part into the plan and offer that to the search, if the plan gains. Return whether it does."""


class Visits:
    """How often each of the `usable` places has been in a region. The counts are by place."""

    def __init__(self, usable: Flags, rng: np.random.Generator) -> None:
        self.counts, self._places, self._rng = np.zeros(len(usable), np.int64), np.flatnonzero(usable), rng

    @property
    def rounds(self) -> int:
        """How often the regions so far have covered the whole case."""
        return int(self.counts[self._places].min())

    def queue(self) -> Ints:
        """The places in random order, but that the first is one of the least visited: the next centre."""
        places = self._rng.permutation(self._places)
        first = self.counts[places].argmin()
        return np.r_[places[first], np.delete(places, first)]

    def record(self, centre: int, region: Ints) -> None:
        """The places of a region, which holds its centre, count as visited in the centre's round."""
        self.counts[region] = np.maximum(self.counts[region], self.counts[centre] + 1)


def is_large(sites: int, customers: int) -> bool:
    return sites > MANY_SITES and sites * customers > MANY_LANES


def next_sites(visits: Visits, lanes: Floats, is_open: Flags, wanted: int) -> Ints:
    """The next region of sites, in rising order, with `wanted` open ones if there are so many.

    `lanes` are unit costs by site and customer. Sites are ranked by their costs to the customers nearest to the
    centre, which needs no coordinates.
    """
    sites = visits.queue()
    centre = int(sites[0])
    costs = lanes[sites[:, None], np.argsort(lanes[centre], kind="stable")[:PROBES]]
    apart = np.minimum(costs, 2 * costs.max(initial=1.0, where=np.isfinite(costs))).sum(axis=1)
    ranked = sites[np.lexsort((apart, sites != centre))]
    opened = is_open[ranked]
    within = (np.cumsum(opened) - opened < wanted) & (opened | (np.cumsum(~opened) <= MOST_CLOSED * wanted))
    visits.record(centre, region := np.sort(ranked[within]))
    return region
