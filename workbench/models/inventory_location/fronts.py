"""CO2 and the figures of service, for the genes and for the exact solver."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.distances import lane_costs
from workbench.core.kernels.compiling import kernel
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.inventory_location.exact import solve_in_scip
from workbench.models.inventory_location.problem import InventoryLocation
from workbench.models.sites.figures import gives_co2, priced
from workbench.models.sites.fronts import FrontProblem, deliver, service


class InventoryFronts(InventoryLocation, FrontProblem[Ints]):
    @cached_property
    def volume(self) -> float:
        return float(self.given.horizon * self.given.demand.sum()) or 1.0

    @cached_property
    def _spans(self) -> tuple[Floats, Floats]:
        far, hours = self.spans("warehouses")
        return far.matrix, hours.matrix

    @cached_property
    def _co2(self) -> tuple[Floats, Floats] | None:
        """By site, and for a unit on each lane."""
        if not gives_co2(self.case):
            return None
        return self.case.numbers("warehouses", "co2"), lane_costs(priced(self.case, "co2", 1.0, money=0.0), "outbound")

    def gauge(self, genes: Any, vector: Floats) -> Mapping[str, float]:
        sites, (far, hours), given = vector.astype(np.int64) - 1, self._spans, self.given
        served, distance, longest, time = deliver(sites, given.demand, far, hours)
        horizon = given.horizon
        figures = service(horizon * served, horizon * distance, longest, None if hours is far else horizon * time)
        if co2 := self._co2:
            is_open = self.rules.with_idle(
                np.bincount(sites, minlength=len(far))[: len(far)] > 0, self.rules.fixed.cost
            )
            shipped = deliver(sites, given.demand, co2[1], co2[1])[1]
            figures["co2"] = float(co2[0] @ is_open) + horizon * shipped
        return figures

    def counted(self, genes: Any, vector: Floats, name: str) -> float | None:
        if name == "open_warehouses":
            return float(max(self.rules.fewest, _count_open(vector, self.rules.forced)))
        return None

    def vector(self, solution: Ints) -> Floats:
        return (solution + 1).astype(float)

    def capped(self, search: Search, limit: float) -> Steps:
        costs, given, real = self.costs, self.given, len(self.given.warehouses)
        lanes, sites = np.zeros(costs.lane.shape), np.zeros(len(costs.fixed))
        if self._co2 and self.versus == "co2":
            lanes[:, :real] = given.horizon * self._co2[1].T * given.demand[:, None] / limit
            sites[:real] = self._co2[0] / limit
            most = 1 - float(sites @ costs.forced)
        else:
            spans = self._spans[self.versus == "mean_time"].T
            lanes[:, :real], most = (spans / limit - 1) * given.demand[:, None] / (given.demand.sum() or 1.0), 0.0
        return solve_in_scip(search, costs, np.zeros(len(lanes)), costs.fixed, (lanes, sites * ~costs.forced, most))


@kernel
def _count_open(vector: Floats, forced: Flags) -> int:
    is_open = forced.copy()
    for gene in vector:
        if gene <= len(is_open):
            is_open[int(gene) - 1] = True
    return int(is_open.sum())
