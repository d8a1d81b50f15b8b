"""A location-routing case as arrays, and the conversion between tours and plans."""

from collections.abc import Iterator
from functools import cached_property
from math import isinf

import numpy as np

from workbench.core.arrays import Floats, padded
from workbench.core.case import Case, Problem
from workbench.core.front import Front
from workbench.core.plan import Evaluation, Link, Network, Place, Plan, Record, Usage
from workbench.models.location_routing.data import Data, Tour, depots_of, routes_of, tour_of
from workbench.models.location_routing.encoding import RoutingGenes
from workbench.models.location_routing.evaluation import evaluate, route_length
from workbench.models.location_routing.tables import distance_matrix
from workbench.schema.findings import amount


class Routing(Problem[Tour]):
    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.customers = {name: index for index, name in enumerate(case.ids("customers"))}
        self.depots = {name: index for index, name in enumerate(case.ids("depots"))}
        self.distance = distance_matrix(case)
        self.capacity = case.numbers("depots", "capacity")
        rate = case.settings["distance_cost"]
        self.data = Data(
            travel=self.distance if rate == 1 else self.distance * rate,
            demand=case.numbers("customers", "demand"),
            capacity=padded(_usable(self.capacity, case.numbers("customers", "demand"))),
            fixed=case.numbers("depots", "fixed_cost"),
            handling=case.numbers("depots", "unit_cost"),
            must_open=case.forced("depots", "open"),
            may_open=~case.forced("depots", "closed"),
            vehicle_capacity=float(padded(case.settings["vehicle_capacity"])),
            vehicle_cost=float(case.settings["vehicle_cost"]),
        )

    def infeasibilities(self) -> Iterator[str]:
        data = self.data
        if not data.may_open.any():
            yield "Every depot is closed."
            return
        vehicle, capacities = self.case.settings["vehicle_capacity"], self.capacity[data.may_open]
        for name, demand in zip(self.customers, data.demand, strict=True):
            need = f"Customer '{name}' needs {amount(demand)}"
            if demand > data.vehicle_capacity:
                yield f"{need}, but a vehicle carries only {amount(vehicle)}."
            elif demand > padded(capacities.max()):
                yield f"{need}, but the largest depot that may open holds only {amount(capacities.max())}."
        total, held = data.demand.sum(), capacities.sum()
        if total > padded(held):
            yield (
                f"Total demand is {amount(total)}, but the depots that may open hold only {amount(held)}: "
                f"{amount(total - held)} too little."
            )

    @cached_property
    def overload_price(self) -> float:
        """A cost per unit of overload at which no sensible plan would keep any."""
        data = self.data
        dearest = 2 * data.travel.max() + data.vehicle_cost + data.fixed.max() + data.handling.max() * data.demand.max()
        return float(dearest + 1) / data.demand[data.demand > 0].min(initial=data.vehicle_capacity)

    def encoding(self, front: Front | None) -> RoutingGenes:
        return RoutingGenes(self.data, list(self.depots), list(self.customers), self.overload_price)

    def plan(self, solution: Tour) -> Plan:
        data, settings = self.data, self.case.settings
        customers, depots = list(self.customers), list(self.depots)
        routes = []
        for number, (depot, stops) in enumerate(sorted(routes_of(solution, len(customers))), start=1):
            load, distance = float(data.demand[stops].sum()), route_length(self.distance, len(customers) + depot, stops)
            routes.append(
                {
                    "route": number,
                    "depot": depots[depot],
                    "stops": [customers[stop] for stop in stops],
                    "load": load,
                    "utilisation": load / settings["vehicle_capacity"],
                    "distance": distance,
                    "cost": settings["vehicle_cost"] + settings["distance_cost"] * distance,
                }
            )
        opened = np.flatnonzero(depots_of(solution, data))
        return Plan({"routes": routes, "depots": [self._depot_row(depots[depot], routes) for depot in opened]})

    def _depot_row(self, name: str, routes: list[Record]) -> Record:
        loads = [route["load"] for route in routes if route["depot"] == name]
        capacity = float(self.capacity[self.depots[name]])
        return {
            "id": name,
            "routes": len(loads),
            "load": float(sum(loads)),
            "capacity": None if isinf(capacity) else capacity,
            "utilisation": None if isinf(capacity) or capacity == 0 else sum(loads) / capacity,
            "fixed_cost": float(self.data.fixed[self.depots[name]]),
        }

    def solution(self, plan: Plan) -> Tour:
        routes, unvisited = [], dict(self.customers)
        for route in plan.records["routes"]:
            if route["depot"] in self.depots:
                stops = [unvisited.pop(stop) for stop in route["stops"] if stop in unvisited]
                routes.append((self.depots[route["depot"]], stops))
        return tour_of([route for route in routes if route[1]], len(self.customers))

    def evaluate(self, plan: Plan) -> Evaluation:
        return evaluate(self.case, self.distance, plan)

    def network(self, plan: Plan) -> Network:
        sites = {
            Place("depots", row["id"]): Usage(row["load"], float(self.capacity[self.depots[row["id"]]]))
            for row in plan.records["depots"]
        }
        links = []
        for route in plan.records["routes"]:
            home = Place("depots", route["depot"])
            links.append(Link((home, *(Place("customers", stop) for stop in route["stops"]), home), route["load"]))
        return Network(sites, links)


def _usable(capacity: Floats, demand: Floats) -> Floats:
    """If all demands are multiples of 20, say, a capacity of 550 is as good as one of 540."""
    if not demand.any() or (demand % 1).any() or demand.max() > 2**53:
        return capacity
    unit = np.gcd.reduce(demand.astype(np.int64))
    return unit * np.floor(padded(capacity) / unit)
