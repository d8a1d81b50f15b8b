"""Road distances: against a real OSRM on the network of conftest.py, and against a mock that fails."""

import json
import shlex
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.plots.maps.scene import scene_of
from workbench.reading.roads import osrm
from workbench.reading.roads.shapes import CREDIT

SPOTS = {
    "south": (47.0, 9.01),
    "east": (47.01, 9.03),
    "north": (47.02, 9.01),
    "spur": (47.0, 9.05),
    "island": (47.1, 9.01),
    "hut": (46.98, 9.01),
}
ACROSS, UP = 0.7606, 1.1117  # km in 0.01 degrees here, on the ellipsoid
RING = 6 * ACROSS + 4 * UP


def places(*ids, **columns):
    return pd.DataFrame([(key, *SPOTS[key]) for key in ids], columns=["id", "lat", "lon"]).assign(**columns)


def routing(*more, **settings):
    tables = {"depots": places("south"), "customers": places("east", "north", "spur", *more, demand=1)}
    return wb.load(tables, vehicle_capacity=9, **settings)


def network(*ids, **tables):
    return wb.load({"warehouses": places("south"), "customers": places(*ids, demand=1), **tables})


def column(case, name="distance"):
    return case.frames["distances"].set_index(["from", "to"])[name]


def length(line):
    return sum(np.hypot((b[0] - a[0]) * ACROSS, (b[1] - a[1]) * UP) for a, b in pairwise(line)) * 100


@pytest.mark.parametrize(("unit", "km"), [("km", 1), ("mi", 1.609344)])
def test_a_one_way_ring_is_longer_the_other_way(server, unit, km):
    case = wb.roads(routing(distance_unit=unit), server)
    there, back = column(case)["south", "east"] * km, column(case)["east", "south"] * km
    assert (there, back) == pytest.approx((2 * ACROSS + UP, RING - 2 * ACROSS - UP), rel=0.005)
    assert 30 < back / column(case, "time")["east", "south"] < 50
    assert len(column(case)) == 12


def test_an_extract_is_prepared_once_and_agrees_with_a_server_of_any_limit(extract, server, start_osrm):
    said = []
    first = wb.roads(routing(), extract, watch=lambda text, _: said.append(text))
    assert any("Preparing" in text for text in said)
    said.clear()
    for source in (extract, server, start_osrm("--max-table-size=3", "--max-viaroute-size=3")):
        again = wb.roads(routing(), source, watch=lambda text, _: said.append(text))
        assert column(again).equals(column(first))
    assert not any("Preparing" in text for text in said)


def test_a_table_past_the_default_limit_is_put_together_rightly(extract, server):
    east = np.linspace(9.001, 9.029, 130).round(5)
    customers = pd.DataFrame({"id": [f"c{n}" for n in range(130)], "lat": 47.0, "lon": east, "demand": 1})
    case = wb.load({"depots": places("north"), "customers": customers}, vehicle_capacity=9)
    found = column(wb.roads(case, server))
    assert found.equals(column(wb.roads(case, extract)))
    assert (found["c0", "c129"], found["c129", "c0"]) == pytest.approx((2.8 * ACROSS, RING - 2.8 * ACROSS), rel=0.005)


def test_a_broken_extract_leaves_nothing_behind(extract, tmp_path):
    (broken := tmp_path / "broken.osm.pbf").write_bytes(b"no map")
    with pytest.raises(wb.InputError, match="could not prepare"):
        wb.roads(routing(), broken)
    assert not any((osrm.home() / "roads").iterdir())


@pytest.mark.parametrize("model", ["location-routing", "network-design", "inventory-location", "cost-time"])
def test_every_model_solves_on_roads_and_the_referee_agrees(server, model, referee, tmp_path):
    drawn, east = wb.generate(model, customers=6), iter(np.linspace(9.001, 9.059, 150))
    tables = {
        name: frame.drop(columns=["x", "y"], errors="ignore").assign(lat=47.0, lon=[*map(next, [east] * len(frame))])
        for name, frame in drawn.tables.items()
        if "id" in frame
    }
    tables = {name: frame.assign(lon=frame.groupby("id")["lon"].transform("first")) for name, frame in tables.items()}
    case = wb.roads(tables, server, model=model, **{k: v for k, v in drawn.settings.items() if v is not None})
    result = wb.solve(case, "hs", evaluations=300)
    referee(wb.save(case, tmp_path / "case"), result)
    assert all(stroke.way for stroke in scene_of(result).strokes)


def test_only_the_lanes_that_a_case_has_are_measured(server):
    lanes = {"warehouse": ["south", "spur"], "customer": ["east", "north"], "unit_cost": [1, 2]}
    case = network("east", "north", warehouses=places("south", "spur"), outbound=lanes)
    assert set(column(wb.roads(case, server)).index) == {("south", "east"), ("spur", "north")}
    assert set(column(wb.roads(network("east", "north"), server)).index) == {("south", "east"), ("south", "north")}


@pytest.mark.parametrize("saved", ["case.xlsx", "case.zip", "folder"])
def test_plans_follow_the_roads_after_saving_and_name_no_source(server, saved, tmp_path, content):
    made = wb.roads(routing(), server)
    case = wb.load(wb.save(made, tmp_path / saved))
    assert content(case) == content(made)
    path = wb.save(wb.solve(case.edit(vehicle_capacity=8), "hs", evaluations=100), tmp_path / "plan.json")
    result = wb.load_result(path)
    assert "127.0.0.1" not in path.read_text() + str(made.notes)
    drawn = json.loads(wb.save(result, tmp_path / "plan.geojson").read_text())
    (line,) = (item["geometry"]["coordinates"] for item in drawn["features"] if item["properties"]["kind"] == "route")
    assert length(line) == pytest.approx(result.objective, rel=0.005) == RING + 4 * ACROSS
    assert length([point[::-1] for point in scene_of(result).strokes[0].way]) == pytest.approx(length(line))
    assert drawn["attribution"] == CREDIT
    assert "OpenStreetMap contributors (ODbL)" in wb.save(result, tmp_path / "plan.html").read_text()


def test_a_measured_place_cannot_be_moved_under_its_distances(server):
    case = wb.roads(routing(), server)
    customers = case.tables["customers"]
    assert case.edit({"customers": customers[::-1].assign(demand=2)}).roads == case.roads
    with pytest.raises(wb.CaseError, match="'east'"):
        case.edit({"customers": customers.replace(47.01, 47.015)})


def test_many_places_off_the_roads_are_settled_by_a_few_questions(server):
    stray = pd.concat([places(*["hut", "island"] * 13), places("east")]).assign(id=range(27), demand=1)
    case = network(customers=stray)
    with pytest.raises(wb.CaseError) as refusal:
        wb.roads(case, server)
    use = {name: value for item in refusal.value.findings for name, value in item.choices[0].use.items()}
    assert (len(refusal.value.findings), len(column(wb.roads(case, server, use=use)))) == (12, 14)


def test_damaged_shapes_are_named(server, tmp_path):
    sheet = wb.save(wb.roads(routing(), server), tmp_path / "case") / "_roads.csv"
    sheet.write_text(sheet.read_text()[:-20])
    with pytest.raises(wb.InputError, match="_roads"):
        wb.load(sheet.parent)


@pytest.mark.parametrize("make", [routing, lambda *more: network("east", *more)])
def test_far_and_unreachable_places_are_asked_about_and_each_answer_works(server, make):
    case = make("island", "hut")
    with pytest.raises(wb.CaseError) as refusal:
        wb.roads(case, server)
    far, cut = refusal.value.findings
    assert [(item.kind, item.value) for item in (far, cut)] == [("question", "hut"), ("question", "island")]
    for one, other in zip(far.choices[:2], [cut.choices[0], cut.choices[-2]], strict=True):
        found = column(wb.roads(case, server, use={**one.use, **other.use}))
        assert (found["south", "hut"] >= 2 * UP) == ("straight" in one.use.values())
        assert found.get(("south", "island"), 0) >= 10 * UP or "ignore" in other.use.values()


def test_the_command_needs_no_speed_and_offers_its_answers(server, cli, tmp_path):
    case = wb.save(routing("hut", max_route_time=2, speed=40), tmp_path / "case")
    (case / "settings.csv").write_text("name,value\nvehicle_capacity,9\nmax_route_time,2\n")
    refused = cli("roads", case, server, "--output", tmp_path / "out.zip")
    assert refused.exit_code == 2 and not (tmp_path / "out.zip").exists()
    assert cli(*shlex.split(refused.stderr.splitlines()[-1])[1:]).exit_code == 0
    assert wb.load(tmp_path / "out.zip").settings["speed"] is None


def table_reply():
    ends = {side: [{"distance": 3.0}] for side in ("sources", "destinations")}
    return 200, json.dumps({"code": "Ok", "distances": [[1500]], "durations": [[90]], **ends}).encode()


@pytest.fixture
def hasty(mock, monkeypatch):
    monkeypatch.setattr(osrm, "RETRY", osrm.RETRY.new(backoff_factor=0))
    return mock


def test_passing_faults_are_retried_and_the_table_outlives_its_shapes(hasty, caplog):
    hasty.replies = [(503, b""), None, (429, b""), table_reply(), (400, b'{"code": "DisabledDataset"}')]
    case = wb.roads(network("east"), hasty.address)
    assert case.frames["distances"].to_numpy().tolist() == [["south", "east", 1.5, 0.025]]
    assert hasty.address in caplog.text and "9.010000,47.000000;" in hasty.asked[0]


@pytest.mark.parametrize(
    ("reply", "tries", "named"),
    [
        ((503, b""), 5, "503"),
        ((400, b'{"code": "NoSegment", "message": "Too far"}'), 1, "NoSegment"),
        ((400, b'{"code": "TooBig"}'), 1, "TooBig"),
        ((404, b"<html>"), 1, "404"),
        ((302, b""), 1, "302"),
        ((200, b'{"code": "Ok", "durations": [[90]]}'), 1, "5.19"),
    ],
)
def test_a_failing_server_gives_a_clear_error(hasty, reply, tries, named):
    hasty.replies = [reply]
    with pytest.raises(wb.InputError, match=named):
        wb.roads(network("east"), hasty.address)
    assert len(hasty.asked) == tries


def test_what_cannot_be_measured_is_refused_before_anything_is_sent(mock):
    many = pd.DataFrame({"id": range(1500), "lat": 47.0, "lon": 9.0, "demand": 1})
    twins = places("east", "north", demand=1).assign(id=["south", "x"])
    cases = {
        "circuity": wb.load({"customers": places("east", demand=1)}),
        "lat and lon": wb.load("classroom-routes"),
        "limit": wb.load({"depots": places("south"), "customers": many}, vehicle_capacity=9),
        "share an id": wb.load({"depots": places("south"), "customers": twins}, vehicle_capacity=9),
    }
    for named, case in cases.items():
        with pytest.raises(wb.InputError, match=named):
            wb.roads(case, mock.address)
    with pytest.raises(wb.CaseError, match="nowhere"):
        wb.roads(routing(), mock.address, use={"road.nowhere": "nearest"})
    assert not mock.asked


def test_without_the_extra_an_extract_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(osrm, "find_spec", lambda name: None)
    (extract := tmp_path / "land.osm.pbf").touch()
    with pytest.raises(wb.InputError, match=r"3\.12.*\[roads\]"):
        wb.roads(routing(), extract)
