"""Today's assignments, required sites and one-off costs, against proven optima and against enumeration."""

import csv
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from tests.conftest import REFERENCE
from workbench.core.errors import PlanError

SITES, CUSTOMERS = list("abcd"), list("wxyz")
MODELS = {"network-design": "warehouses", "inventory-location": "warehouses", "location-routing": "depots"}
SEEDS = [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))]
with (REFERENCE / "decisions" / "best_known.csv").open() as file:
    MOVES = [row for row in csv.DictReader(file) if row["file"].startswith("network")]


def tiny(model, seed):
    """A case in which closing a site may cost more than keeping it, with its optimum and today's cost."""
    rng = np.random.default_rng(seed)
    sites, customers = pd.DataFrame({"id": SITES}), pd.DataFrame({"id": CUSTOMERS, "demand": rng.uniform(1, 3, 4)})
    for places in (sites, customers):
        places["x"], places["y"] = rng.uniform(0, 20, (2, 4))
    stands = np.array([True, True, rng.random() < 0.6, False])
    sites = sites.assign(fixed_cost=rng.uniform(5, 25, 4), existing=np.where(stands, "yes", "no"))
    sites["opening_cost"], sites["closing_cost"] = rng.uniform(0, 20, 4), rng.uniform(0, 150, 4)
    sites.loc[0, "closing_cost"] += 80
    current, required = rng.choice(np.flatnonzero(stands), 4), rng.integers(4) if seed % 3 == 1 else None
    customers["current_site"] = [SITES[site] for site in current]
    customers["required_site"] = [None if required is None else SITES[required], None, None, None]
    settings = {"years": 3, "discount_rate": 0.1, **[{"max_sites": 2}, {}, {"max_sites": 1}, {"sites": 3}][seed % 4]}
    if model == "inventory-location":
        sites, customers["variance"] = sites.assign(holding_cost=1, order_cost=2, lead_time=0), 0
    settings |= {"vehicle_capacity": 100} if model == "location-routing" else {}
    there, here, demand = (
        *((places["x"] + 1j * places["y"]).to_numpy() for places in (sites, customers)),
        customers["demand"].to_numpy(),
    )

    def serving(site, served):
        if model == "location-routing":
            return min(
                abs(np.diff([there[site], *here[list(order)], there[site]])).sum() for order in permutations(served)
            )
        return abs(here[served] - there[site]) @ demand[served] + np.sqrt(4 * demand[served].sum()) * (
            "variance" in customers
        )

    def flows(plan):
        return sum(serving(site, np.flatnonzero(plan == site)) for site in set(plan))

    sets = np.array(list(product([False, True], repeat=4)))
    sets = sets[
        (sets.sum(axis=1) <= settings.get("max_sites", 4))
        & (sets.sum(axis=1) == settings.get("sites", sets.sum(axis=1)))
    ]
    once = (sets & ~stands) @ sites["opening_cost"].to_numpy() + (~sets & stands) @ sites["closing_cost"].to_numpy()
    fixed = sets @ sites["fixed_cost"].to_numpy() + once * 0.1 / (1 - 1.1**-3)
    plans = [np.array(plan) for plan in product(range(4), repeat=4) if required in (None, plan[0])]
    optimum = min(flows(plan) + fixed[sets[:, plan].all(axis=1)].min(initial=np.inf) for plan in plans)
    case = wb.load({MODELS[model]: sites, "customers": customers}, model=model, **settings)
    return case, optimum, flows(current) + sites["fixed_cost"][stands].sum()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("model", MODELS)
def test_every_algorithm_counts_the_cost_of_change(model, seed):
    case, optimum, today = tiny(model, seed)
    for algorithm in case.spec.algorithms if seed < 4 else map(case.spec.algorithm, ("hybrid", "exact")):
        effort = 1_500 if algorithm.id == "hybrid" else 300  # only it must reach the optimum
        *_, last = wb.run(case, algorithm, **({} if algorithm.clock_only else {"evaluations": effort}))
        result = last.result()
        assert last.best == pytest.approx(result.objective), algorithm.id  # the search and the re-check agree
        assert result.objective >= optimum - 1e-6 >= (last.bound or 0) - 1e-4, algorithm.id
        assert result.figures["today"] == pytest.approx(today)
        if algorithm.id in ("hybrid", "exact"):
            assert result.objective == pytest.approx(optimum), algorithm.id
            assert algorithm.id == "hybrid" or result.status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("row", MOVES, ids=lambda row: row["settings"])
def test_the_proven_optima_with_one_off_costs_or_tariffs(row, reference, referee):
    path, settings = reference("decisions", row["file"]), row["settings"].split()
    result = wb.solve(wb.load(path, **dict(item.split("=") for item in settings)), evaluations=20_000)
    assert result.objective == pytest.approx(float(row["best_known"]), rel=2e-4)
    referee(path, result, *settings)


def two_sites(warehouses=None, customers=None, **settings):
    """V serves the one customer today for 5 a unit, where W would for 1."""
    sites = {"id": ["W", "V"], "x": [1, 5], "y": 0, "fixed_cost": 100} | (warehouses or {})
    demands = {"id": ["C"], "x": 0, "y": 0, "demand": 100, "current_site": "V"} | (customers or {})
    tables = {"warehouses": pd.DataFrame(sites), "customers": pd.DataFrame(demands)}
    return wb.load(tables, model="network-design", outbound_rate=1, **settings)


def test_today_is_the_real_assignment(reference):
    figures = wb.solve(wb.load(reference("decisions", "current-site")), evaluations=50).figures
    assert (figures["today"], figures["today_optimised"], figures["saving"]) == (700, 300, 500)


@pytest.mark.parametrize(("settings", "per_year"), [({}, 1), ({"demand_period": "month"}, 12)])
def test_the_figures_of_a_move(settings, per_year):
    case = two_sites({"opening_cost": [500, 77], "closing_cost": [88, 300]}, years=4, **settings)
    result = wb.solve(case, evaluations=50)
    expected = {"running_cost": 200, "investment": 800, "today": 600, "saving": 400}
    expected |= {"payback_years": 2 / per_year, "npv": 1600 * per_year - 800}
    assert {name: result.figures[name] for name in expected} == pytest.approx(expected)
    assert result.objective == pytest.approx(200 + 200 / per_year) == sum(result.breakdown.values())
    assert result.plan["warehouses"]["fixed_cost"].tolist() == [100]


def test_assignments_that_break_a_capacity_are_costed_and_named():
    result = wb.solve(two_sites({"capacity": [200, 70]}, unmet_cost=3), evaluations=50)
    assert result.figures["today"] == 600
    assert any("V by 30" in note for note in result.notes)
    levels = {"id": list("WWV"), "x": [1, 1, 5], "capacity": [50, 200, 70], "fixed_cost": [40, 100, 100]}
    assert wb.solve(two_sites(levels | {"existing": "yes"}), evaluations=50).figures["today"] == 640  # W stays small


def test_the_recheck_knows_the_required_site():
    plan = wb.solve(two_sites(), evaluations=50).plan
    with pytest.raises(PlanError, match="required_site"):
        two_sites(customers={"required_site": "V"}).problem.evaluate(plan)
    with pytest.raises(wb.NoPlanError, match="required_site 'V'"):
        wb.solve(two_sites({"status": ["", "closed"]}, {"required_site": "V"}))


@pytest.mark.parametrize(
    ("changes", "column"),
    [
        ({"warehouses": {"closing_cost": 5}}, "years"),
        ({"warehouses": {"existing": ["yes", "no"]}}, "current_site"),
        ({"customers": {"required_site": "X"}}, "required_site"),
        ({"warehouses": {"closing_cost": 5}, "years": 5, "discount_rate": 8}, "discount_rate"),
        ({"customers": {"Warehouse": "W"}}, "Warehouse"),
    ],
)
def test_mistakes_and_doubts_name_their_column(changes, column):
    with pytest.raises(wb.CaseError) as caught:
        two_sites(**changes)
    assert [finding.column for finding in caught.value.findings] == [column]


@pytest.mark.parametrize(
    ("headings", "settings", "columns"),
    [
        (["Opening cost"], {}, {"fixed_cost"}),
        (["Opening cost"], {"years": 5}, {"opening_cost"}),
        (["Rent", "Capex (EUR)", "Exit cost"], {"years": 5}, {"fixed_cost", "opening_cost", "closing_cost"}),
        (["Rent", "Setup cost", "Cost to close"], {"years": 5}, {"fixed_cost", "opening_cost", "closing_cost"}),
    ],
)
def test_planners_words(headings, settings, columns):
    sites = {"id": ["W", "V"], "x": [1, 5], "y": 0} | {heading: [70, 90] for heading in headings}
    customers = {"id": ["C", "D"], "x": 0, "y": [0, 1], "demand": 9, "Served from": "V", "Mandatory DC": ["W", None]}
    tables = {"warehouses": pd.DataFrame(sites), "customers": pd.DataFrame(customers)}
    case = wb.load(tables, model="network-design", outbound_rate=1, **settings)
    assert set(case.frames["warehouses"]) == {"id", "x", "y", *columns}
    assert case.frames["customers"].loc[0, ["current_site", "required_site"]].tolist() == ["V", "W"]
