"""Time and kinds of vehicle as users meet them: reading, timetables, refusals, charts and what-if edits."""

import re
from datetime import time, timedelta

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.export.tables import result_tables
from workbench.plots.maps.scene import scene_of
from workbench.plots.panels.location_routing import timetable, vehicles
from workbench.studies.scenarios.design import usual_targets
from workbench.studies.scenarios.edits import edited


def road(customers=None, vehicles=None, depots=None, **settings):
    """Two customers on a road, half an hour and an hour from the depot."""
    tables = {
        "depots": {"id": ["D"], "x": 0, "y": 0, **(depots or {})},
        "customers": {"id": ["a", "b"], "x": [30, 60], "y": 0, "demand": 4, **(customers or {})},
        **({"vehicles": vehicles} if vehicles else {}),
    }
    return wb.load(tables, **{"speed": 60, **({} if vehicles else {"vehicle_capacity": 10}), **settings})


def solved(case):
    return wb.solve(case, evaluations=150)


@pytest.fixture(scope="module")
def waiting():
    """The truck must be at a by 09:00, and cannot serve b before 11:00."""
    kinds = {"id": ["van", "truck"], "capacity": [5, 10], "count": [0, 1], "time_cost": 10}
    return solved(road({"earliest": ["08:00", "11:00"], "latest": ["09:00", None]}, kinds, service_time="15 min"))


def test_a_route_starts_as_late_as_it_must_to_wait_least_and_its_arrivals_are_exported(waiting):
    (route,) = waiting.plan.records["routes"]
    assert (route["vehicle"], route["start"], route["time"]) == ("truck", 8.5, 3.75)
    assert route["clock"] == "08:30 to 12:15"
    assert waiting.breakdown == {"depots": 0, "handling": 0, "vehicles": 0, "travel": 120, "time": 37.5}
    stops = result_tables(waiting)["stops"][["id", "arrival", "wait", "departure"]]
    assert stops.to_numpy().tolist() == [["a", 9, 0, 9.25], ["b", 9.75, 1.25, 11.25]]


def test_the_timetable_chart_shows_driving_waiting_and_service_against_the_windows(waiting):
    driving, waits, service, windows, _ = timetable(waiting).data
    assert (list(waits.base), list(waits.x), list(service.base)) == ([9.75], [1.25], [9, 11])
    assert (sum(driving.x), windows.x[:2]) == (2, (8, 9))
    assert vehicles(waiting)[-1][["routes", "count"]].to_numpy().tolist() == [[0, 0], [1, 1]]


def test_the_map_gives_each_kind_of_vehicle_its_own_line():
    kinds = {"id": ["van", "truck"], "capacity": [4, 6], "count": 1}
    result = solved(road(vehicles=kinds))
    scene = scene_of(result)
    lines = {key.text: key.shape for key in scene.keys}
    assert lines["van"] != lines["truck"]
    assert {stroke.text.split()[-1]: stroke.line for stroke in scene.strokes} == {
        kind: lines[kind] for kind in kinds["id"]
    }


@pytest.mark.parametrize("change", [{"start": 8.6}, {"vehicle": "van"}, {"stops": ["b", "a"]}])
def test_the_evaluation_refuses_a_route_that_cannot_be_driven(waiting, change):
    with pytest.raises(PlanError):
        waiting.case.problem.evaluate(Plan({"routes": [{**waiting.plan.records["routes"][0], **change}]}))


@pytest.mark.parametrize(
    "written", [8.5, "8,5", "08:30", "8:30 am", "8h30", "510 min", time(8, 30), timedelta(hours=8.5)]
)
def test_times_are_read_as_people_write_them(written):
    assert road({"earliest": [written, None]}).tables["customers"]["earliest"][0] == 8.5


def test_a_time_under_a_heading_in_minutes_is_converted():
    assert road({"Service time (min)": [45, "30"]}).tables["customers"]["service_time"].tolist() == [0.75, 0.5]


def test_a_window_that_closes_before_it_opens_is_a_mistake():
    with pytest.raises(wb.CaseError) as mistake:
        road({"earliest": [0, 22], "latest": [5, 2]})
    assert [(finding.table, finding.row) for finding in mistake.value.findings] == [("customers", 3)]


def test_on_the_globe_a_speed_is_asked_for_once_time_matters():
    places = pd.DataFrame({"id": ["p"], "lat": 50.0, "lon": 8.0})
    case = wb.load({"depots": places, "customers": places.assign(lat=51.0, demand=1)}, vehicle_capacity=1)
    with pytest.raises(wb.CaseError) as asked:
        case.edit(max_route_time=8)
    assert [finding.column for finding in asked.value.findings] == ["speed"]
    assert solved(case.edit(max_route_time=8, speed=60)).figures["route_hours"] == pytest.approx(3.7, abs=0.01)


def test_a_setting_that_every_vehicle_replaces_is_noted():
    case = road(vehicles={"id": ["v"], "capacity": 9, "max_route_time": 5}, max_route_time=3)
    assert any("max_route_time" in note for note in case.notes)


ONE = {"id": ["van"], "capacity": 10, "count": 1}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"customers": {"demand": [4, 14]}}, "'b' 14 10"),
        ({"customers": {"latest": [9, 8.5]}, "depots": {"earliest": 8}}, "'b' 09:00 08:30"),
        ({"customers": {"earliest": [0, 17]}, "depots": {"latest": 17.5}}, "'b' 18:00 17:30"),
        ({"max_route_time": 2, "service_time": 0.5}, "'b' 2.5 max_route_time 2"),
        ({"max_route_distance": 100}, "'b' 120 max_route_distance 100"),
        ({"vehicles": {**ONE, "capacity": 7}}, "8 7 count"),
        ({"vehicles": ONE, "max_stops": 1}, "1 2 max_stops"),
        ({"vehicles": ONE, "service_time": 3, "max_route_time": 6}, "7 6 count"),
        ({"vehicles": ONE, "customers": {"earliest": 9, "latest": 9.25}}, "'a' 'b' count"),
        ({"vehicles": {**ONE, "count": 0}}, "count vehicles"),
    ],
)
def test_an_impossible_case_names_its_cause_and_has_a_plan_once_demand_may_go_unmet(given, cause):
    """`cause` holds the names and the values that the reason must give."""
    with pytest.raises(wb.NoPlanError) as refusal:
        solved(road(**given))
    assert set(cause.split()) <= set(re.findall(r"[\w']+(?:[.:]\d+)?", refusal.value.reason))
    assert refusal.value.proved
    assert solved(road(**given, unmet_cost=100)).plan.records["unmet"]


def test_a_customer_that_only_a_detour_reaches_in_time_is_not_called_impossible():
    legs = {"from": ["D", "D", "a"], "to": ["a", "b", "b"], "distance": 1, "time": [1, 5, 1]}
    assert solved(road({"latest": [None, 2]}).edit({"distances": pd.DataFrame(legs)})).objective == 3


@pytest.mark.parametrize("limits", [{}, {"max_stops": 3}])
def test_a_huge_distance_for_no_road_changes_no_plan(limits):
    case = wb.generate("location-routing", customers=8, depots=2).edit(**limits)
    ids, matrix = case.ids("customers") + case.ids("depots"), case.problem.distance
    legs = (
        pd.DataFrame(matrix, pd.Index(ids, name="from"), pd.Index(ids, name="to")).stack().reset_index(name="distance")
    )
    legs = legs[legs["from"] < legs["to"]]
    assert (legs["distance"] > 80).any()
    ends = [
        wb.solve(
            case.edit({"distances": legs.assign(distance=legs["distance"].mask(legs["distance"] > 80, huge))}),
            evaluations=8000,
        )
        for huge in (1e4, 1e15)
    ]
    assert [ends[1].objective, ends[1].points[-1].best] == pytest.approx([ends[0].objective] * 2)


def test_counts_speed_and_shifts_work_as_what_if_edits():
    case = road(vehicles={"id": ["van", "truck"], "capacity": [4, 10], "count": [3, 1]}, time_cost=10)
    edits = ["", "vehicles[truck].count=0", "vehicles.count*0.4", "speed=30", "service_time=00:30;max_route_time=2.5"]
    cases = [edited(case, filter(None, text.split(";"))) for text in edits]
    assert cases.pop(2).tables["vehicles"]["count"].tolist() == [1, 0]
    assert [solved(case).objective for case in cases] == pytest.approx([140, 210, 160, 220])


def test_a_tornado_leaves_out_windows_and_the_settings_that_every_vehicle_replaces():
    case = road({"latest": 17}, {"id": ["van"], "capacity": 10, "distance_cost": 2})
    assert usual_targets(case) == ["customers.demand", "vehicles.capacity", "vehicles.distance_cost", "speed"]


def test_a_plan_that_serves_nobody_can_be_drawn_and_exported():
    result = solved(road(unmet_cost=0.1))
    assert (result.objective, len(result.plan["routes"])) == (0.8, 0)
    assert "no routes" in vehicles(result)[0]
    assert result_tables(result)["unmet"]["customer"].tolist() == ["a", "b"]


def test_a_start_plan_is_mended_when_the_fleet_shrinks():
    case = wb.load("england-fleet").edit({"depots": wb.load("england-fleet").tables["depots"].drop(columns="existing")})
    base = wb.solve(case, evaluations=5000)
    smaller = edited(case, ["vehicles[truck].count=1", "vehicles[van].count=30", "max_route_time=7"])
    routes = wb.solve(smaller, evaluations=5000, start=base.plan).plan["routes"]
    assert (routes["vehicle"] == "truck").sum() <= 1 < (base.plan["routes"]["vehicle"] == "truck").sum()


@pytest.mark.slow
def test_hybrid_reaches_the_reference_optima_with_a_fleet(reference, referee):
    rows = pd.read_csv(reference("planning/best_known.csv")).fillna("")
    rows = rows[rows["file"].str.startswith("routing-fleet")]
    assert len(rows) == 4
    for file, settings, best in rows[["file", "settings", "best_known"]].to_numpy():
        path, given = reference("planning", file), dict(item.split("=") for item in settings.split())
        result = wb.solve(wb.load(path, **given), evaluations=150_000)
        assert result.objective == pytest.approx(best)
        referee(path, result, *settings.split())


def test_many_light_orders_get_a_second_depot_where_short_routes_make_it_pay():
    """By their load the two towns would share one vehicle. At ten stops a route, each needs fifteen."""
    rng = np.random.default_rng(1)
    points = rng.normal(0, 1, (300, 2)) + np.outer(np.arange(300) % 2, [100, 0])
    customers = pd.DataFrame(points, columns=["x", "y"]).assign(id=[f"C{row}" for row in range(300)], demand=1)
    depots = pd.DataFrame({"id": ["west", "east", "far"], "x": [0, 100, 100], "y": [0, 0, 9], "fixed_cost": 1000})
    case = wb.load({"depots": depots, "customers": customers}, vehicle_capacity=300, max_stops=10)
    assert sorted(wb.solve(case, evaluations=3000).plan["depots"]["id"]) == ["east", "west"]
