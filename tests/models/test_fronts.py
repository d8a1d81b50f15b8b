"""CO2, its price, and the fronts of cost against a figure, in the three models that have them."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.errors import CaseError
from workbench.plots.fronts import knee, points, trade_sentence

NETWORK, STOCK, FLEET = (
    "decisions/network-carbon-50x10x4-s1",
    "decisions/inventory-location-10x5-s1",
    "planning/routing-fleet-12x3-s1",
)
GIVEN = {NETWORK: {"speed": 50}, STOCK: {"speed": 50, "outbound_co2": 0.2}, FLEET: {"distance_co2": 0.3}}
FIGURES = [
    (name, figure)
    for name in GIVEN
    for figure in ("co2", "mean_distance", "longest_distance", "longest_route_time" if name == FLEET else "mean_time")
]


@pytest.fixture
def judged(reference, referee):
    """Solve a reference case with some settings, and let the referee check every plan."""

    def solve(name, algorithm, settings, **budget):
        settings = GIVEN.get(name, {}) | settings
        result = wb.solve(wb.load(reference(name)).edit(**settings), algorithm, **budget)
        referee(reference(name), result, *(f"{key}={value}" for key, value in settings.items()))
        return result

    return solve


def is_front(result):
    steps = np.diff(points(result), axis=0)
    return (steps[:, 0] > 0).all() and (steps[:, 1] < 0).all() and result.front[0].figures["cost"] == result.objective


@pytest.mark.slow
@pytest.mark.parametrize("name", GIVEN)
@pytest.mark.parametrize("algorithm", ["hybrid", "hs"])
def test_a_search_pays_the_price_of_carbon_that_the_recheck_charges(judged, name, algorithm):
    result = judged(name, algorithm, {"carbon_price": 3}, evaluations=300)
    assert result.breakdown["carbon"] == pytest.approx(3 * result.figures["co2"])
    assert result.points[-1].best == pytest.approx(result.objective)


@pytest.mark.parametrize(("name", "figure"), FIGURES)
def test_hybrid_gives_a_front_that_starts_at_its_own_plan(judged, name, figure):
    result = judged(name, "hybrid", {"versus": figure, "carbon_price": 0.01}, evaluations=4000)
    assert is_front(result)
    assert len(result.front) > 1 or not figure.startswith("mean")  # the others may have one best plan


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {}) for name in GIVEN),
        (NETWORK, {"unmet_cost": 120}),
        (NETWORK, {"direct_rate": 3, "direct_co2": 0.1}),
        (STOCK, {"unmet_cost": 0.1, "sites": 3}),
        (FLEET, {"max_trips": 2, "loading_time": 0.3}),
    ],
)
def test_the_quick_figures_of_genes_are_those_of_the_recheck(reference, name, settings):
    problem, rng = (
        wb.load(reference(name)).edit(**GIVEN[name], **settings, versus="co2").problem,
        np.random.default_rng(1),
    )
    genes, checked = problem.measured(), 0
    for _ in range(30):
        vector = rng.uniform(genes.lower, genes.upper)
        if checked < 3 and genes.evaluate(vector := np.where(genes.integer, vector.round(), vector))[1]:
            quick, slow = dict(genes.figures()), problem.evaluate(problem.plan(genes.decode(vector))).figures
            del quick["served"]
            assert quick == pytest.approx({figure: slow[figure] for figure in quick}, rel=1e-6)
            checked += len(quick) == 5
    assert checked


@pytest.mark.parametrize("algorithm", ["hybrid", "mohs"])
def test_a_front_counts_the_cost_of_change(judged, algorithm):
    result = judged("decisions/network-moves-50x10x4-s1", algorithm, {"versus": "mean_distance"}, evaluations=400)
    assert is_front(result)
    assert result.points[-1].best == pytest.approx(result.objective)


@pytest.mark.slow
@pytest.mark.parametrize("name", GIVEN)
def test_the_same_evaluations_give_the_same_front(judged, name):
    one, other = (judged(name, "hybrid", {"versus": "mean_distance"}, evaluations=2000) for _ in range(2))
    assert points(one).tolist() == points(other).tolist()
    assert is_front(judged(name, "nsga2", {"versus": "mean_distance"}, evaluations=300))


def three_sites(model, **settings):
    """One customer. The middle site lies in a hollow: at any price on CO2 or distance, one of the others is better."""
    sites = pd.DataFrame(
        {"id": ["far", "middle", "near"], "x": [10, 7, 1], "y": 0, "fixed_cost": [0, 70, 100], "co2": [10, 7, 1]}
    )
    if model == "inventory-location":
        sites = sites.assign(holding_cost=0, order_cost=0, lead_time=0)
    customers = pd.DataFrame(
        {"id": ["C"], "x": 0, "y": 0, "demand": 1} | ({"variance": 0} if "holding_cost" in sites else {})
    )
    routes = model == "location-routing"
    settings = pd.DataFrame((settings | ({"vehicle_capacity": 5} if routes else {})).items(), columns=["name", "value"])
    return wb.load(
        {"depots" if routes else "warehouses": sites, "customers": customers, "settings": settings}, model=model
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["network-design", "inventory-location", "location-routing"])
@pytest.mark.parametrize(
    ("algorithm", "figure"),
    [
        ("hybrid", "co2"),
        ("hybrid", "longest_distance"),
        *(pytest.param("exact", name, marks=pytest.mark.slow) for name in ("co2", "mean_distance", "longest_distance")),
    ],
)
def test_a_plan_in_a_hollow_of_the_front_is_found(model, algorithm, figure):
    single = {"single_source": "yes"} if model == "network-design" else {}
    effort = 3_000 if model == "location-routing" else 600  # an evaluation of routes is one small step
    result = wb.solve(three_sites(model, versus=figure, **single), algorithm, evaluations=effort)
    assert points(result)[:, 1] == pytest.approx([10, 7, 1])
    assert not result.warnings
    assert algorithm == "hybrid" or result.status == "optimal"


@pytest.mark.slow
def test_lanes_have_their_own_co2_and_times(tmp_path, referee):
    """A row's CO2 wins over the rate, rail is cleaner than road, and a product's own row counts its quantity."""
    files = {
        "settings": "name,value\nmodel,network-design\noutbound_co2,1\n",
        "warehouses": "id,fixed_cost\nA,1\nB,30\n",
        "customers": "id\nC\n",
        "products": "id,size\nbig,4\nsmall,1\n",
        "demand": "customer,product,quantity\nC,big,2\nC,small,3\n",
        "distances": "from,to,distance,time\nA,C,10,5\nB,C,20,1\n",
        "outbound": "warehouse,customer,mode,product,unit_cost,co2\n"
        "A,C,road,,1,\nA,C,rail,,2,3\nA,C,rail,big,9,1\nB,C,road,,1,\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    for figure, ends in (("co2", [[12, 110], [25, 11]]), ("mean_time", [[12, 5], [41, 1]])):
        result = wb.solve(wb.load(tmp_path).edit(versus=figure), evaluations=300)
        referee(tmp_path, result, f"versus={figure}")
        assert points(result)[[0, -1]] == pytest.approx(np.array(ends))
        assert {row["unit_cost"] for point in result.front for row in point.plan.records["outbound"]} <= {1, 2, 4, 8, 9}


@pytest.mark.parametrize(("figure", "setting"), [("co2", "versus"), ("mean_time", "speed")])
def test_a_figure_that_the_case_cannot_give_is_refused(reference, figure, setting):
    with pytest.raises(CaseError) as caught:
        wb.load(reference(STOCK)).edit(versus=figure)
    assert [finding.column for finding in caught.value.findings] == [setting]


def test_without_versus_a_case_has_one_objective_again():
    case = wb.load("poland-network")
    again = case.edit(versus="co2").edit(versus="mean_distance").edit(versus=None).spec
    assert (again.objectives, again.algorithms) == ((), case.spec.algorithms)


def test_co2_is_read_in_kg(tmp_path):
    (tmp_path / "warehouses.csv").write_text("id,x,y,fixed_cost,Emissions (t CO2e)\nA,0,0,5,2\n")
    (tmp_path / "customers.csv").write_text("id,x,y,demand\nC,1,1,3\n")
    (tmp_path / "settings.csv").write_text("name,value\nmodel,network-design\nCarbon price (EUR/t),80\n")
    case = wb.load(tmp_path)
    assert (case.tables["warehouses"]["co2"][0], case.settings["carbon_price"]) == (2000, 0.08)
    (tmp_path / "settings.csv").write_text("name,value\nmodel,network-design\ncarbon_price,80\n")
    with pytest.raises(CaseError) as caught:
        wb.load(tmp_path)
    assert [finding.kind for finding in caught.value.findings] == ["question"]


def test_the_knee_and_today_are_marked_and_the_trade_is_put_in_words():
    assert knee(np.array([[100, 50], [101, 30], [120, 25], [200, 20.0]])) == 1
    result = wb.solve(wb.load("poland-network").edit(versus="co2"), evaluations=3000)
    marks = {trace.name: (trace.x[0], trace.y[0]) for trace in wb.plots.front(result).data}
    assert marks["Today"] == (result.figures["today"], result.figures["today_co2"])
    assert trade_sentence(result).startswith(f"{100 - 100 * marks['Knee'][1] / result.figures['co2']:.2g}%")
