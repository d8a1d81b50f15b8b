"""Location-routing with fleets, time and the rules on sites: every algorithm against brute force."""

from collections import Counter
from itertools import combinations, pairwise, permutations, product
from math import inf

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.run.work import finished
from workbench.models.location_routing.exact import partitioning
from workbench.models.location_routing.exact.solver import combinatorial_bound
from workbench.models.location_routing.hybrid import vrp


def mixed_rules(seed, customers=5, depots=3):
    """A case with each rule drawn at random. Its own distances and times, if any, break the triangle inequality."""
    rng = np.random.default_rng(seed)

    def some(values, chance=0.4):
        """The values in a share of the cases, with some left blank."""
        return np.where((rng.random() < chance) & (rng.random(len(values)) < 0.75), values, np.nan)

    def places(prefix, count):
        return pd.DataFrame(rng.uniform(0, 50, (count, 2)), columns=["x", "y"]).assign(
            id=[f"{prefix}{i}" for i in range(count)]
        )

    n, m, k = customers, depots, rng.integers(1, 4)
    opens = rng.uniform(1, 6, n)
    stops = places("C", n).assign(demand=rng.integers(0, 9, n), service_time=some(rng.uniform(0, 1, n)))
    stops = stops.assign(earliest=some(opens, 0.6), latest=some(opens + rng.uniform(0.5, 3, n), 0.6))
    stops = stops.assign(unmet_cost=some(rng.uniform(0, 15, n), 0.3), max_distance=some(rng.uniform(25, 50, n), 0.25))
    sites = places("D", m).assign(fixed_cost=rng.uniform(0, 60, m) * (rng.random() < 0.8))
    sites = sites.assign(capacity=some(rng.uniform(2, 5, m) * n), unit_cost=some(rng.uniform(0, 2, m)))
    sites = sites.assign(earliest=some(rng.uniform(0, 1, m)), latest=some(rng.uniform(8, 11, m)))
    tables = {
        "customers": stops,
        "depots": sites.assign(status=[rng.choice(["", "", "", "open", "closed"])] + [""] * (m - 1)),
    }
    if rng.random() < 0.7:
        tables["vehicles"] = pd.DataFrame(
            {"id": [f"V{i}" for i in range(k)], "capacity": rng.uniform(7, 25, k)}
        ).assign(
            count=some(rng.integers(1, 2 + n // 3, k), 0.6),
            depot=np.where(np.isnan(some(np.ones(k), 0.3)), None, rng.choice(sites["id"], k)),
            fixed_cost=some(rng.uniform(0, 40, k), 0.7),
            distance_cost=some(rng.uniform(0.5, 2, k), 0.7),
            time_cost=some(rng.uniform(0, 20, k)),
            max_route_time=some(rng.uniform(3, 7, k), 0.3),
            max_route_distance=some(rng.uniform(70, 140, k), 0.2),
            max_stops=some(rng.integers(1, 5, k), 0.2),
        )
    if rng.random() < 0.3:
        legs = pd.DataFrame(permutations([*sites["id"], *stops["id"]], 2), columns=["from", "to"])
        times = {"time": rng.uniform(0.1, 2, len(legs))} if rng.random() < 0.6 else {}
        tables["distances"] = legs.assign(distance=rng.uniform(1, 45, len(legs)), **times)
    options = {"time_cost": 8, "max_route_time": 6, "max_stops": 3, "service_time": 0.3, "unmet_cost": 9}
    options |= {str(rng.choice(["sites", "min_sites", "max_sites"])): int(rng.integers(1, 3))}
    settings = {name: value for name, value in options.items() if rng.random() < (0.5 if "sites" in name else 0.2)}
    return wb.load(tables, vehicle_capacity=15, vehicle_cost=5, speed=30, **settings)


def with_loads(seed, **sizes):
    """The same, with further measures of load, allowed vehicles, reloading and time for loading."""
    rng, tables = np.random.default_rng([seed, 2]), (case := mixed_rules(seed, **sizes)).tables
    stops, kinds = tables["customers"], tables.setdefault("vehicles", pd.DataFrame({"id": ["V"], "fixed_cost": 40}))
    kinds["capacity"] = rng.uniform(8, 14, len(kinds))
    if seed % 4:
        kinds["max_trips"] = rng.integers(1, 4, len(kinds)) + (np.arange(len(kinds)) == 0)
    if rng.random() < 0.7:
        stops["demand_cages"], kinds["capacity_cages"] = rng.random(len(stops)), rng.uniform(0.9, 2, len(kinds))
    if rng.random() < 0.7:
        stops["allowed_vehicles"] = ["|".join(kinds["id"][rng.random(len(kinds)) < 0.5]) for _ in stops.index]
    return case.edit(tables, loading_time=rng.choice([0, 0.3]))


def divisions(stops, most):
    """Each way to cut the stops into at most so many trips."""
    for cuts in (cuts for count in range(int(most)) for cuts in combinations(range(1, len(stops)), count)):
        yield [stops[start:end] for start, end in pairwise([0, *cuts, None])]


class BruteForce:
    """The rules once more, in plain Python on the case's rows."""

    def __init__(self, case):
        rows = {name: [row.dropna().to_dict() for _, row in table.iterrows()] for name, table in case.tables.items()}
        self.settings = given = {name: value for name, value in case.settings.items() if value is not None}
        usual = {**given, "capacity": given["vehicle_capacity"], "fixed_cost": given["vehicle_cost"]}
        self.kinds = [{**usual, **row} for row in rows.get("vehicles", [{}])]
        self.customers, self.depots = [{**given, **row} for row in rows["customers"]], rows["depots"]
        self.depots = [{**row, "service_time": given["loading_time"]} for row in self.depots]
        self.legs = {(row["from"], row["to"]): row for row in rows.get("distances", [])}

    def leg(self, a, b):
        row = self.legs.get((a["id"], b["id"])) or {"distance": np.hypot(a["x"] - b["x"], a["y"] - b["y"])}
        return row["distance"], row.get("time", row["distance"] / self.settings.get("speed", 1))

    def hours(self, path):
        """The later a route starts the less it waits, so the best start meets some window at its very end."""
        steps = [a.get("service_time", 0) + self.leg(a, b)[1] for a, b in pairwise(path)]
        ends = [place.get("latest", 99) - sum(steps[:at]) for at, place in enumerate(path)]
        clock = start = max(min(ends), path[0].get("earliest", 0))
        for step, place in zip(steps, path[1:], strict=True):
            clock = max(clock + step, place.get("earliest", 0))
            if clock > place.get("latest", inf) + 1e-9:
                return inf
        return clock - start

    def route_cost(self, stops, depot, kind):
        load, least = sum(stop["demand"] for stop in stops), inf
        near = all(self.leg(depot, stop)[0] <= stop.get("max_distance", inf) for stop in stops)
        here = kind.get("depot", depot["id"]) == depot["id"] and depot.get("status") != "closed"
        taken = all(kind["id"] in stop["allowed_vehicles"].split("|") for stop in stops if "allowed_vehicles" in stop)
        limits = {name.replace("capacity", "demand"): kind[name] for name in kind if name.startswith("capacity")}
        if near and here and taken and len(stops) <= kind.get("max_stops", inf):
            for trips in (trips for order in permutations(stops) for trips in divisions(order, kind["max_trips"])):
                if any(sum(stop[name] for stop in trip) > most for trip in trips for name, most in limits.items()):
                    continue
                path = [depot, *(place for trip in trips for place in (*trip, depot))]
                distance, hours = sum(self.leg(*pair)[0] for pair in pairwise(path)), self.hours(path)
                if hours < kind.get("max_route_time", inf) and distance <= kind.get("max_route_distance", inf):
                    least = min(least, kind["distance_cost"] * distance + kind["time_cost"] * hours)
        return least + kind["fixed_cost"] + depot.get("unit_cost", 0) * load

    def optimum(self):
        n, self.routes = len(self.customers), {}
        for group in (group for size in range(n) for group in combinations(range(n), size + 1)):
            stops = [self.customers[at] for at in group]
            pairs = product(enumerate(self.depots), enumerate(self.kinds))
            options = [(self.route_cost(stops, depot, kind), d, k) for (d, depot), (k, kind) in pairs]
            self.routes[group] = sum(stop["demand"] for stop in stops), [one for one in options if one[0] < inf]
        self.best = inf
        self.extend(set(range(n)), 0.0, [])
        return self.best

    def extend(self, left, cost, routes):
        if cost >= self.best:
            return
        if not left:
            self.best = min(self.best, cost + self.depot_cost(routes))
            return
        first = self.customers[min(left)]
        if "unmet_cost" in first:
            self.extend(left - {min(left)}, cost + first["unmet_cost"] * first["demand"], routes)
        for group, (load, options) in self.routes.items():
            for extra, depot, kind in options if group[0] == min(left) and left.issuperset(group) else ():
                if sum(route[1] == kind for route in routes) < self.kinds[kind].get("count", inf):
                    self.extend(left - set(group), cost + extra, [*routes, (depot, kind, load)])

    def depot_cost(self, routes):
        loads, given, costs = Counter(), self.settings, [inf]
        for depot, _, load in routes:
            loads[depot] += load
        for states in product(("open", "closed"), repeat=len(self.depots)):
            opened = {at: depot for at, depot in enumerate(self.depots) if states[at] == "open"}
            obeyed = all(depot.get("status", state) == state for depot, state in zip(self.depots, states, strict=True))
            counted = (
                given.get("sites", given.get("min_sites", 0))
                <= len(opened)
                <= given.get("sites", given.get("max_sites", inf))
            )
            if (
                obeyed
                and counted
                and all(at in opened and loads[at] <= opened[at].get("capacity", inf) for at in loads)
            ):
                costs.append(sum(depot["fixed_cost"] for depot in opened.values()))
        return min(costs)


PRICES = {
    "customers": ["unmet_cost"],
    "depots": ["fixed_cost", "unit_cost"],
    "vehicles": ["fixed_cost", "distance_cost", "time_cost"],
}


def with_extreme_prices(seed):
    """One kind of price lies anywhere from 0.001 to 10¹², alike in all rows or each row's own. A third are basic."""
    rng, tables = np.random.default_rng([seed, 1]), (case := mixed_rules(seed)).tables
    tables.setdefault("vehicles", pd.DataFrame({"id": ["V"]}))
    if seed % 3 == 0:
        tables = {name: tables[name].filter(["id", "x", "y", "demand", "capacity", "fixed_cost"]) for name in PRICES}
        case = wb.load(
            tables := tables | {"vehicles": pd.DataFrame({"id": ["V"]})}, vehicle_capacity=12, vehicle_cost=5
        )
    table = "customers" if seed % 3 == 1 else str(rng.choice(["depots", "vehicles"]))
    exponents = rng.uniform(-3, 12, rng.choice([1, len(tables[table])]))
    tables[table] = tables[table].assign(**{rng.choice(PRICES[table]): np.resize(10**exponents, len(tables[table]))})
    return case.edit(tables)


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, slow))]


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_hybrid_reaches_the_optimum_of_brute_force_and_no_bound_passes_it(seed):
    case = mixed_rules(seed)
    if (optimum := BruteForce(case).optimum()) == inf:
        with pytest.raises(wb.NoPlanError):
            wb.solve(case, evaluations=2000)
        return
    result = wb.solve(case, evaluations=15_000)
    assert (result.objective, result.points[-1].best) == pytest.approx((optimum, optimum))
    assert finished(combinatorial_bound(case.problem.data)) <= optimum + 1e-6
    assert wb.solve(case, "hs", evaluations=1000).objective >= optimum - 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(4, 24))
def test_loads_and_trips_give_the_optimum_of_brute_force(seed, monkeypatch):
    case = with_loads(seed)
    if (optimum := BruteForce(case).optimum()) == inf:
        with pytest.raises(wb.NoPlanError):
            wb.solve(case, evaluations=2000)
        return
    result = wb.solve(case, evaluations=15_000)
    assert (result.objective, result.points[-1].best) == pytest.approx((optimum, optimum))
    assert finished(combinatorial_bound(case.problem.data)) <= optimum + 1e-6
    monkeypatch.setattr("workbench.models.location_routing.exact.solver.head_start", lambda *_, **__: iter(()))
    proved = wb.solve(case, "exact")
    assert (proved.status, proved.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", seeds(6, 45))
def test_prices_of_any_size_hide_neither_the_optimum_nor_a_plan(seed):
    case = with_extreme_prices(seed)
    if (optimum := BruteForce(case).optimum()) == inf:
        with pytest.raises(wb.NoPlanError):
            wb.solve(case, evaluations=2000)
        return
    found, proved = wb.solve(case, evaluations=15_000), wb.solve(case, "exact")
    assert found.objective == pytest.approx(optimum)
    assert found.points[-1].best == pytest.approx(found.objective, rel=1e-9)
    assert (proved.status, proved.objective, proved.bound) == ("optimal", *[pytest.approx(optimum)] * 2)


@pytest.mark.parametrize("seed", seeds(1, 14))
def test_exact_proves_the_optimum_of_brute_force_or_that_there_is_none(seed, monkeypatch):
    """With no first plan, so that the MILP itself must find the optimum."""
    monkeypatch.setattr("workbench.models.location_routing.exact.solver.head_start", lambda *_, **__: iter(()))
    case = mixed_rules(seed)
    if (optimum := BruteForce(case).optimum()) == inf:
        with pytest.raises(wb.NoPlanError) as refusal:
            wb.solve(case, "exact")
        assert refusal.value.proved
    else:
        result = wb.solve(case, "exact")
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", seeds(1, 16))
def test_branch_and_cut_alone_finds_the_optimum_of_brute_force(seed, monkeypatch):
    """Without a fleet. Odd seeds have distances that depend on the direction."""
    monkeypatch.setattr("workbench.models.location_routing.exact.solver.head_start", lambda *_, **__: iter(()))
    rng, tables = np.random.default_rng(seed), mixed_rules(seed, customers=6).tables
    stops = tables["customers"][["id", "x", "y", "demand"]]
    sites = tables["depots"][["id", "x", "y", "fixed_cost"]].assign(capacity=rng.uniform(18, 30, 3))
    tables = {"customers": stops, "depots": sites}
    if seed % 2:
        legs = pd.DataFrame(permutations([*sites["id"], *stops["id"]], 2), columns=["from", "to"])
        tables["distances"] = legs.assign(distance=rng.uniform(1, 45, len(legs)))
    case = wb.load(tables, vehicle_capacity=12, vehicle_cost=5)
    assert case.problem.data.fleet is None
    result = wb.solve(case, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(BruteForce(case).optimum()))


@pytest.mark.parametrize("seed", seeds(0, 5))
def test_the_bound_holds_where_routes_are_too_many_to_list(seed, monkeypatch):
    monkeypatch.setattr(partitioning, "MOST_CUSTOMERS", 0)
    case = mixed_rules(seed).edit(unmet_cost=12)
    optimum, result = BruteForce(case).optimum(), wb.solve(case, "exact")
    assert (
        finished(combinatorial_bound(case.problem.data)) - 1e-6
        <= result.bound
        <= optimum + 1e-6
        <= result.objective + 2e-6
    )


@pytest.mark.parametrize("seed", seeds(4, 16))
def test_the_start_for_many_customers_reaches_the_optimum_under_any_rules(seed, monkeypatch):
    monkeypatch.setattr(vrp, "MANY", 0)
    case = (with_loads if seed % 4 == 0 else mixed_rules)(seed).edit(unmet_cost=40)
    assert wb.solve(case, evaluations=15_000).objective == pytest.approx(BruteForce(case).optimum())


@pytest.mark.parametrize("algorithm", ["hybrid", "hs", "dynamic-hs", "standard-hs"])
@pytest.mark.parametrize("make", [mixed_rules, with_loads])
@pytest.mark.parametrize("seed", seeds(2, 5))
def test_every_plan_on_the_way_obeys_the_rules_and_costs_what_the_kernels_say(seed, make, algorithm):
    case = make(seed, customers=25, depots=5).edit(unmet_cost=30)
    steps = wb.run(case, algorithm, seed=seed, evaluations=20_000 if algorithm == "hybrid" else 400, every=0)
    found = {step.best: step for step in steps if step.best is not None}
    assert found
    for best, step in list(found.items())[-8:]:
        assert best == pytest.approx(case.problem.evaluate(step.plan).objective, rel=1e-7)
