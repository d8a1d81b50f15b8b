"""The Python side of the kernels for fleets."""

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.run.search import Search
from workbench.models.location_routing.data import Tour
from workbench.models.location_routing.hybrid.annealing import Schedule, Slice
from workbench.models.location_routing.hybrid.fleet.annealing import anneal, load
from workbench.models.location_routing.hybrid.fleet.ledger import new_ledger
from workbench.models.location_routing.hybrid.fleet.ruin import OPERATORS
from workbench.models.location_routing.hybrid.penalties import Penalty
from workbench.models.location_routing.hybrid.router import Area, Router, typical_leg
from workbench.models.location_routing.hybrid.routes import new_routes
from workbench.models.location_routing.hybrid.workspace import new_work
from workbench.models.location_routing.problem import Routing

EAGERNESS = 5.0  # of a fresh plan: it starts with too many customers served, as dropping some is the easier move


class FleetRouter(Router):
    """Its rings hold distances, not costs: the ledger prices each route by its vehicle."""

    operators = OPERATORS

    def _set_up(self) -> None:
        data, fleet, n = self.data, self.area.fleet, len(self.data.demand)
        in_distance = data._replace(travel=fleet.distance)
        self.routes, self.work = new_routes(in_distance), new_work(in_distance, self.search.rng)
        trips = (fleet.distance[:n, n:] + fleet.distance[n:, :n].T).min(axis=1)
        self.work.entry["reach"][:n] = fleet.kind["fixed_cost"].min() + fleet.kind["distance_cost"].min() * trips
        distance, hours = (typical_leg(self.area, matrix, self.work.near) for matrix in (fleet.distance, fleet.drive))
        self.leg_time = fleet.pace * hours or 1.0
        self.ledger = new_ledger(data, fleet, self.leg_time / (distance or 1.0))

    def _fix(self, rest: Tour) -> float:
        """The customers that are not served stay with the district."""
        ledger, n = self.ledger, len(self.data.demand)
        self._free_vehicles(aside=True)
        self._load(rest, np.inf, self.first_penalty, 0.0)
        ledger.route["size"], ledger.aside[:] = 0, self.routes.node["head"][:n] >= 0  # their vehicles stay taken
        sums = ledger.sums[0]
        return np.inf if sums["overfull"] or sums["late"] or ledger.aside.sum() < (rest < n).sum() else sums["cost"]

    def _free_vehicles(self, aside: bool) -> None:
        ledger = self.ledger
        ledger.route["size"], ledger.kind["count"], ledger.aside[:] = 0, self.area.fleet.kind["count"], aside

    def _load(self, tour: Tour, multipliers: Floats | float, penalty: Penalty, eagerness: float) -> int:
        self.ledger.depot["multiplier"] = multipliers
        return load(self.routes, self.work, self.ledger, tour, penalty, eagerness, self.tours[0])

    def _repaired(self, tour: Tour, multipliers: Floats | float, penalty: Penalty) -> int:
        self._free_vehicles(aside=False)
        return self._load(tour, multipliers, penalty, 1.0 if penalty is self.first_penalty else EAGERNESS)

    def _annealed(self, schedule: Schedule, part: Slice, counts: Ints) -> tuple[int, int, Penalty, float]:
        self._load(self.tour, np.inf, self.penalty, 0.0)
        return anneal(self.routes, self.work, self.ledger, schedule, part, self.penalty, self.tours, counts)

    def _cost(self, penalty: Penalty) -> float:
        sums = self.ledger.sums[0]
        missing = sums["missing"] * self.search.problem.overload_price * self.data.vehicle_capacity
        return float(sums["cost"] + penalty.vehicle * sums["excess"] + penalty.time * sums["lateness"] + missing)


def router_for(search: Search[Routing], area: Area) -> Router:
    return Router(search, area) if area.data.fleet is None else FleetRouter(search, area)
