"""Measures of load, allowed vehicles and trips as users meet them: reading, plans, charts, exports and refusals."""

import pandas as pd
import pytest

import workbench as wb
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.models.location_routing import arrays
from workbench.models.location_routing.hybrid import search
from workbench.plots.panels.location_routing import timetable
from workbench.plots.style import RELOAD, column_words, named_tables

VAN = {"id": ["van"], "capacity": 10, "fixed_cost": 100}


def road(customers=None, vehicles=VAN, **settings):
    """Two customers, half an hour and an hour from the depot."""
    customers = {"id": ["a", "b"], "x": [30, 60], "y": 0, **(customers or {"demand": 6})}
    return wb.load(
        {"depots": {"id": ["D"], "x": 0, "y": 0}, "customers": customers, "vehicles": vehicles}, speed=60, **settings
    )


@pytest.fixture(scope="module")
def reloading():
    case = road({"demand": 6, "latest": [1, None]}, max_trips=2, loading_time="15 min")
    return wb.solve(case, evaluations=300)


def test_a_van_reloads_and_pays_its_fixed_cost_once(reloading):
    (route,) = reloading.plan.records["routes"]
    assert (reloading.objective, route["trips"], route["time"], route["utilisation"]) == (280, [1, 1], 3.5, 0.6)
    assert reloading.plan["trips"][["start", "departure", "end"]].to_numpy().tolist() == [
        [0, 0.25, 1.25],
        [1.25, 1.5, 3.5],
    ]
    assert reloading.plan["stops"][["trip", "position", "arrival"]].to_numpy().tolist() == [[1, 1, 0.75], [2, 2, 2.5]]


def test_the_timetable_and_the_map_show_the_return_to_the_depot(reloading):
    bars = {trace.name: trace for trace in timetable(reloading).data}
    assert (list(bars["Loading"].base), sum(bars["Driving"].x)) == ([0, 1.25], 3)
    (link,) = reloading.case.problem.network(reloading.plan).links
    assert [place.id for place in link.path] == ["D", "a", "D", "b", "D"]


def test_a_plan_from_a_spreadsheet_keeps_its_trips(reloading):
    start = {"routes": pd.DataFrame([{"depot": "D", "vehicle": "van", "stops": "a, b", "trips": "1, 1"}])}
    assert wb.solve(reloading.case, start=start, evaluations=1).objective == 280


@pytest.mark.parametrize("algorithm", ["hs", "standard-hs", "exact"])
def test_the_other_algorithms_reload_too(reloading, algorithm):
    budget = {} if algorithm == "exact" else {"evaluations": 200}
    assert wb.solve(reloading.case, algorithm, **budget).objective == 280


@pytest.mark.parametrize(
    ("customers", "vehicles", "trips"),
    [
        ({"demand": 6}, {}, None),
        ({"demand": 6}, {"max_trips": 1}, [1, 1]),
        ({"demand": 6}, {"max_trips": 2}, [1, 2]),
        ({"demand": 1, "demand_cages": 2}, {"capacity_cages": 3}, None),
        ({"demand": 1, "allowed_vehicles": ["truck", None]}, {"id": ["van", "truck"]}, None),
    ],
)
def test_the_recheck_refuses_a_broken_rule(customers, vehicles, trips):
    plan = Plan({"routes": [{"depot": "D", "vehicle": "van", "stops": ["a", "b"], "trips": trips}]})
    with pytest.raises(PlanError):
        road(customers, VAN | vehicles).problem.evaluate(plan)


@pytest.mark.parametrize(
    ("customers", "vehicles", "measure"),
    [
        ({"Weight": 400, "Volume": 2}, {"Max weight": 900, "Max volume": 3}, "volume"),
        ({"Volume (m3)": 2, "Weight (kg)": 400}, {"Volume (litres)": 3000, "Payload (t)": 0.9}, "volume"),
        ({"demand_weight": 400, "demand_volume": 2}, {"capacity_weight": 900, "capacity_volume": 3}, "volume"),
        ({"Demand": 400, "Pallets": 2}, {"Capacity": 900, "Max pallets": 3}, "pallets"),
    ],
)
def test_the_reader_pairs_each_measure_with_its_limit(customers, vehicles, measure):
    tables = road(customers, {"id": ["van"], **vehicles}).tables
    assert tables["customers"].loc[0, ["demand", f"demand_{measure}"]].tolist() == [400, 2]
    assert tables["vehicles"].loc[0, ["capacity", f"capacity_{measure}"]].tolist() == [900, 3]


def test_planners_words_are_known_and_a_saved_case_keeps_them(tmp_path):
    customers = {"demand": 1, "demand_cages": 1, "Vehicle types": ["Van, truck", "truck"]}
    kinds = {"id": ["van", "truck"], "capacity": 5, "capacity_cages": [1, None], "Trips per day": 2}
    wb.save(road(customers, kinds, **{"Reload time (min)": 30}), tmp_path / "case.xlsx")
    fleet = wb.load(tmp_path / "case.xlsx").problem.fleet
    assert fleet.allowed.tolist() == [[True, False], [True, True]]
    assert (fleet.kind["max_trips"].tolist(), fleet.place["service"][-1], fleet.holds[1, 1]) == (
        [2, 2],
        0.5,
        float("inf"),
    )


def test_an_unknown_vehicle_is_a_mistake_in_its_cell():
    with pytest.raises(wb.CaseError) as refusal:
        road({"demand": 1, "allowed_vehicles": ["van", "van|lorry"]})
    assert [(item.row, item.column, item.value) for item in refusal.value.findings] == [
        (3, "allowed_vehicles", "lorry")
    ]


@pytest.mark.parametrize(
    ("customers", "vehicles", "cause"),
    [
        ({"demand": 1, "demand_volume": [1, 4]}, {"capacity_volume": 3}, "'b'.*demand_volume"),
        ({"demand": 1, "demand_volume": 2}, {"capacity_volume": 3, "count": 1}, "too small.*demand_volume"),
        ({"demand": 1, "allowed_vehicles": "van"}, {"id": ["van", "truck"], "count": [0, 1]}, "allowed_vehicles"),
        ({"demand": 6, "allowed_vehicles": "van"}, {"id": ["van", "truck"], "count": 1}, "take van.*max_trips"),
    ],
)
def test_an_impossible_case_names_its_cause(customers, vehicles, cause):
    with pytest.raises(wb.NoPlanError, match=cause):
        wb.solve(road(customers, VAN | vehicles), evaluations=100)


@pytest.mark.parametrize("large", [False, True])
def test_the_referee_accepts_a_plan_with_all_three_rules(reference, referee, monkeypatch, large):
    for module in (arrays, search) if large else ():
        monkeypatch.setattr(module, "LARGE", 50)
    path = reference("decisions", "routing-loads-100x2-s1")
    result = wb.solve(wb.load(path), evaluations=30_000)
    referee(path, result)
    assert max(len(route["trips"]) for route in result.plan.records["routes"]) > 1
    assert result.points[-1].best == pytest.approx(result.objective)


def test_vrplib_gives_each_customer_the_vehicles_that_list_it(tmp_path):
    sections = "NODE_COORD_SECTION\n1 0 0\n2 1 0\n3 2 0\nDEMAND_SECTION\n1 0\n2 1\n3 1\n"
    allowed = "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 2 3\n3 3 2\n"
    (path := tmp_path / "sites.vrp").write_text(f"TYPE: SDVRP\nVEHICLES: 3\nCAPACITY: 5\n{sections}{allowed}EOF\n")
    tables = wb.load(path).tables
    assert tables["customers"]["allowed_vehicles"].tolist() == ["V1|V2", "V2"]
    assert tables["vehicles"]["count"].tolist() == [1, 2]


def test_a_plan_with_trips_is_saved_as_tables_and_read_as_a_sum(reloading, tmp_path):
    book = pd.read_excel(wb.save(reloading, tmp_path / "plan.xlsx"), None, engine="openpyxl")
    assert book["routes"][["stops", "trips"]].to_numpy().tolist() == [["a, b", "1, 1"]]
    assert (book["trips"]["stops"].tolist(), book["stops"]["position"].tolist()) == (["a", "b"], [1, 2])
    assert "1, 1" in pd.read_csv(wb.save(reloading, tmp_path / "plan.csv"))["trips"].tolist()
    assert column_words("trips", named_tables(reloading)["routes"]["trips"]) == ["1 + 1"]
    assert [stop == RELOAD for stop in named_tables(reloading)["routes"]["stops"][0]] == [False, True, False]
