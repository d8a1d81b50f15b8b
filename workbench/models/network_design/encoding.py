"""The paper's genes: a level for each site, 0 for closed."""

from functools import cached_property

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.encoding import Encoding
from workbench.models.network_design.covering import cover_demand
from workbench.models.network_design.scaling import Net
from workbench.models.network_design.sites import Sites, at
from workbench.models.network_design.transshipment import Transshipment

REMEMBERED_GENES = 5_000_000


class LevelGenes(Encoding[Ints]):
    """Each new harmony takes one exact transshipment solve; one seen before takes none."""

    def __init__(self, net: Net, sites: Sites) -> None:
        self._net, self._sites, self._real = net, sites, sites.real
        self.lower, self.upper = sites.lowest[sites.real].astype(float), sites.highest[sites.real].astype(float)
        self.integer = np.ones(len(self.lower), bool)
        self.names = [f"{place.table.removesuffix('s')} {place.id}" for place in sites.places[sites.real]]
        self._seen: dict[bytes, tuple[float, bool]] = {}

    @cached_property
    def _transshipment(self) -> Transshipment:
        return Transshipment(self._net, self._sites.highest > 0)

    @cached_property
    def _ceiling(self) -> float:
        """No feasible plan costs more."""
        net = self._net
        dearest = sum(lanes.max(initial=0, where=np.isfinite(lanes)) for lanes in (net.inbound, net.outbound))
        return float(net.fixed_cost.max(axis=1).sum() + dearest * net.total) or 1.0

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        levels = self.decode(vector)
        if levels.tobytes() not in self._seen:
            cover_demand(self._net, self._sites, levels)
            vector[:] = levels[self._real]
        key = levels.tobytes()
        if key not in self._seen:
            if len(self._seen) * (len(levels) + 20) > REMEMBERED_GENES:
                self._seen.clear()
            self._seen[key] = self._score(levels)
        return self._seen[key]

    def _score(self, levels: Ints) -> tuple[float, bool]:
        cost, unmet = self._transshipment.solve(at(self._net.capacity, levels))
        if unmet.any():  # worse than any feasible plan, and the worse the more is unmet
            return self._ceiling * (1 + unmet.sum() / self._net.total), False
        return cost + float(at(self._net.fixed_cost, levels).sum()), True

    def decode(self, vector: Floats) -> Ints:
        levels = self._sites.lowest.copy()
        levels[self._real] = vector
        return levels
