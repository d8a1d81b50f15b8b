"""What a model's problem adds to have fronts: quick figures for its genes, and a way to hold a figure to a limit."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from workbench.algorithms.pareto import Archive, Box, pilot_points
from workbench.core.arrays import Floats, Ints
from workbench.core.case import Case
from workbench.core.distances import Distances
from workbench.core.kernels.compiling import lean_kernel
from workbench.core.plan import Plan
from workbench.core.run.encoding import Encoding, Solution
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.sites.figures import MEANS, in_hours, priced
from workbench.models.sites.problem import SiteProblem

MOST_POINTS = 60
PILOT_TRIES = 20
SCALE = 1000.0  # of a limit in a solver's program, so that its tolerance is far below the step between two limits
SERVED = "served"  # beside the quick figures: the quantity over which the means are taken


class FrontProblem(SiteProblem[Solution]):
    @property
    def versus(self) -> str:
        return str(self.case.settings["versus"])

    @property
    @abstractmethod
    def volume(self) -> float:
        """All demand, as often as the costs of lanes count it."""

    @abstractmethod
    def gauge(self, genes: Any, vector: Floats) -> Mapping[str, float]:
        """The figures of the feasible vector that these genes evaluated last, far sooner than the re-check has them."""

    @abstractmethod
    def capped(self, search: Search, limit: float) -> Steps:
        """Prove the cheapest plan whose CO2, or whose mean, is within the limit. Raise `NoPlanError` if none is."""

    def counted(self, genes: Any, vector: Floats, name: str) -> float | None:
        """A figure of that vector which no front needs but a variant may read, such as the number of open sites."""
        return None

    def vector(self, solution: Solution) -> Floats | None:
        """A solution's genes, if a small change in them gives a similar plan."""
        return None

    def adopt(self, other: Self, solution: Solution) -> Solution:
        """The same plan as this solution of a derived case."""
        return solution

    def tolled(self, case: Case, price: float, near: Plan, rng: np.random.Generator) -> Case:
        """The case with this price on the figure. Its best plan is expected to be like `near`."""
        return priced(case, self.versus, price / self.volume if self.versus in MEANS else price)

    def measured(self) -> Encoding[Solution]:
        return Measured(self)

    def front(self) -> Archive:
        return Archive(MOST_POINTS, self._box)

    @cached_property
    def _box(self) -> Box | None:
        """From zero to twice the figures of a random plan, which is always the same one."""
        for cost, figure in pilot_points(self.measured(), ("cost", self.versus), PILOT_TRIES):
            return Box((0.0, 0.0), (2 * cost or 1.0, 2 * figure or 1.0))
        return None

    def spans(self, table: str) -> tuple[Distances, Distances]:
        """The distances and the hours from these sites to the customers. Unknown hours are the distances again."""
        far, timed = Distances(self.case, table, "customers"), in_hours(self.case)
        return far, Distances(timed, table, "customers") if timed else far


class Measured(Encoding[Solution]):
    """A model's genes with their figures. Runs that want no figures do without it, and lose no speed."""

    thorough = True

    def __init__(self, problem: FrontProblem[Solution]) -> None:
        self._problem = problem
        self._genes = genes = problem.encoding()
        self.lower, self.upper, self.integer = genes.lower, genes.upper, genes.integer
        self.names, self.tables = genes.names, genes.tables
        self._vector, self._cost = genes.lower, 0.0

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        self._genes.thorough = self.thorough
        self._cost, feasible = self._genes.evaluate(vector)
        self._vector = vector
        return self._cost, feasible

    def figures(self) -> Mapping[str, float]:
        return {"cost": self._cost + self._problem.offset, **self._problem.gauge(self._genes, self._vector)}

    def figure(self, name: str) -> float | None:
        count = self._problem.counted(self._genes, self._vector, name)
        return self._problem.gauge(self._genes, self._vector).get(name) if count is None else count

    def decode(self, vector: Floats) -> Solution:
        return cast(Solution, self._genes.decode(vector))


def service(served: float, distance: float, longest: float, hours: float | None) -> dict[str, float]:
    """The figures of deliveries, from their sums. Those that are not known are left out."""
    means = {"mean_distance": distance, "mean_time": np.inf if hours is None else hours}
    figures = {name: total / (served or 1.0) for name, total in means.items() if total < np.inf}
    return {SERVED: served, **figures, **({"longest_distance": longest} if longest < np.inf else {})}


@lean_kernel
def deliver(sites: Ints, demand: Floats, far: Floats, hours: Floats) -> tuple[float, float, float, float]:
    """The sums for `service`, where each customer has one site. A site past the last stands for none."""
    served = distance = longest = time = 0.0
    for customer in range(len(sites)):
        site = sites[customer]
        if site < len(far):
            served += demand[customer]
            distance += demand[customer] * far[site, customer]
            time += demand[customer] * hours[site, customer]
            longest = max(longest, far[site, customer])
    return served, distance, longest, time
