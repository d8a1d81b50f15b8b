"""Regions of a case with many sites, for searches that improve it part by part (POPMUSIC; Taillard and Voss 2002).

1. Take as the centre one of the sites that have been in the fewest regions.
2. Rank all sites by their lane costs to the customers nearest to the centre. This needs no coordinates.
3. Go down that list until enough of the sites are open.
"""

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints

MANY_SITES, MANY_LANES = 100, 200_000  # a case with more of both is searched by regions
PROBES = 4  # customers that stand for the centre's place
MOST_CLOSED = 6  # in a region, for each open site that is asked for


def is_large(sites: int, customers: int) -> bool:
    return sites > MANY_SITES and sites * customers > MANY_LANES


class Regions:
    """`lanes` are unit costs by site and customer. Only `usable` sites are drawn."""

    def __init__(self, lanes: Floats, usable: Flags, rng: np.random.Generator) -> None:
        self._lanes, self._sites, self._rng = lanes, np.flatnonzero(usable), rng
        self._visits = np.zeros(len(lanes), np.int64)

    @property
    def rounds(self) -> int:
        """How often the regions so far have covered the whole case."""
        return int(self._visits[self._sites].min())

    def draw(self, is_open: Flags, wanted: int) -> Ints:
        """A region with `wanted` open sites, if there are so many, in rising order."""
        sites = self._rng.permutation(self._sites)
        centre = sites[self._visits[sites].argmin()]
        probes = np.argsort(self._lanes[centre], kind="stable")[:PROBES]
        costs = self._lanes[sites[:, None], probes]
        apart = np.minimum(costs, 2 * costs.max(initial=1.0, where=np.isfinite(costs))).sum(axis=1)
        ranked = sites[np.lexsort((apart, sites != centre))]
        opened = is_open[ranked]
        within = (np.cumsum(opened) - opened < wanted) & (opened | (np.cumsum(~opened) <= MOST_CLOSED * wanted))
        region = np.sort(ranked[within])
        self._visits[region] = np.maximum(self._visits[region], self._visits[centre] + 1)
        return region
