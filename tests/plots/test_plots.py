"""The common plots, on every model."""

import json
from dataclasses import replace
from functools import cache
from itertools import pairwise

import folium
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import workbench as wb
from workbench.core.result import Point
from workbench.models import MODELS
from workbench.plots.charts import chart, line
from workbench.plots.maps.globe import land
from workbench.plots.maps.scene import ADDED, DROPPED, Box, scene_of
from workbench.plots.panels import panels
from workbench.plots.scenarios import sites_chart
from workbench.plots.style import number


@cache
def solved(model):
    return wb.solve(wb.generate(model, seed=1), "hs", evaluations=300)


def routing(depots, customers, **tables):
    settings = pd.DataFrame({"name": ["vehicle_capacity", "distance_cost"], "value": [10, 1]})
    depots = pd.DataFrame({"capacity": 10, "fixed_cost": 1, **depots})
    return wb.load(
        {"depots": depots, "customers": pd.DataFrame({"demand": 1, **customers}), "settings": settings, **tables}
    )


@pytest.mark.parametrize("model", MODELS)
def test_figures_pass_plotlys_own_checks_and_show_the_result(model):
    """They are assembled unchecked, for speed, so a misspelt property would otherwise go unseen."""
    result = solved(model)
    curve, parts = wb.plots.convergence(result, best_known=1.0, earlier={"Other": result}), wb.plots.breakdown(result)
    for figure in (curve, parts, wb.plots.utilisation(result), wb.plots.map(result), wb.plots.map(result.case)):
        if isinstance(figure, go.Figure):
            go.Figure(json.loads(figure.to_json()))
    [best] = [trace for trace in curve.data if trace.name.startswith("Best")]
    assert best.y[-1] == pytest.approx(result.objective)
    assert (np.diff(best.y) * result.case.spec.sign <= 0).all()
    assert sum(parts.data[0].x) == pytest.approx(sum(result.breakdown.values()))
    assert len(scene_of(result).strokes) == len(result.case.problem.network(result.plan).links)


def test_a_close_up_keeps_the_end_in_view_and_lets_the_first_plan_go():
    points = (
        Point(1, 0.0, 900.0, None, None, None),
        Point(2, 0.1, 110.0, 5e9, None, None),
        Point(900, 1.0, 100.0, 5e9, None, None),
    )
    run = replace(solved("location-routing"), points=points)
    whole, close = (wb.plots.convergence(run, close_up=near).layout.yaxis.autorangeoptions for near in (False, True))
    assert close.clipmin < 100 < 110 < close.clipmax < 900 < whole.clipmax < 5e9


def test_a_progress_draws_like_its_result():
    *_, last = wb.run(wb.load("classroom-routes"), "hs", evaluations=200)
    for plot in (wb.plots.map, wb.plots.breakdown, wb.plots.utilisation):
        assert plot(last).to_json() == plot(last.result()).to_json()


def test_a_larger_flow_has_a_wider_line():
    result = solved("network-design")
    links = result.case.problem.network(result.plan).links
    widths = [
        width
        for _, width in sorted(
            zip((x.quantity for x in links), (x.width for x in scene_of(result).strokes), strict=True)
        )
    ]
    assert widths == sorted(widths)
    assert widths[-1] > 2 * widths[0]


def test_two_plans_on_one_map_show_what_opened_and_closed():
    case = routing({"id": ["A", "B"], "x": [0, 9], "y": 0}, {"id": ["c", "d"], "x": [1, 2], "y": 1})
    forced = case.edit({"depots": case.tables["depots"].assign(status=["closed", None])})
    before, after = (wb.solve(each, "hs", evaluations=200) for each in (case, forced))
    scene = scene_of(after, before)
    assert {mark.name: mark.colour for mark in scene.marks if mark.name} == {"A": DROPPED, "B": ADDED}
    assert sorted(stroke.text.split("\n")[1] for stroke in scene.strokes) == ["Added"] * 2 + ["Dropped"] * 2 + [
        "In both plans"
    ]
    go.Figure(json.loads(wb.plots.map(after, before=before).to_json()))
    with pytest.raises(wb.InputError):
        wb.plots.map(after, before=solved("network-design"))


def test_a_case_without_coordinates_stands_in_columns():
    distances = pd.DataFrame({"from": ["A", "A", "c"], "to": ["c", "d", "d"], "distance": 1})
    scene = scene_of(wb.solve(routing({"id": ["A"]}, {"id": ["c", "d"]}, distances=distances), "hs", evaluations=20))
    assert [mark.x for mark in scene.marks] == [0, 1, 1]
    assert sorted(stroke.path for stroke in scene.strokes) == [[0, 1], [0, 2]]


def test_a_case_across_the_date_line_stays_in_one_piece():
    case = routing({"id": ["Suva"], "lat": -18.1, "lon": 178.4}, {"id": ["Lakeba"], "lat": -18.2, "lon": -178.8})
    box = scene_of(case).box
    assert box.east - box.west == pytest.approx(2.8)
    assert isinstance(wb.plots.map(case), folium.Map)
    east = [point[0] for [ring] in land(box.surroundings())["coordinates"] for point in ring]
    assert min(east) < 180 < max(east)


def test_the_backdrop_is_clipped_to_its_box():
    points = np.concatenate([ring for [ring] in land(Box(100, 1, 105, 7))["coordinates"]])
    assert 100 < len(points) < 1000
    assert (points >= (100, 1)).all() and (points <= (105, 7)).all()
    assert land(Box(-140, -50, -135, -45))["coordinates"] == []


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (1234.5, "1,234.50"), (12.0, "12"), (0.012345, "0.01235"), (None, "–")],
)
def test_numbers_are_written_for_reading(value, text):
    assert number(value) == text


def test_vehicles_take_their_depots_colours_from_the_map():
    result = wb.solve(wb.load("malaysia-routes"), "hs", evaluations=200)
    (vehicles,) = panels("location-routing")[0].draw(result)
    loads = next(trace for trace in wb.plots.utilisation(result).data if isinstance(trace.marker.color, tuple))
    names = wb.plots.utilisation(result).layout.yaxis.ticktext
    assert {bars.name: bars.marker.color for bars in vehicles.data} == dict(zip(names, loads.marker.color, strict=True))


def test_a_crowded_map_draws_every_lane_in_few_paths():
    result = wb.solve(wb.generate("network-design", customers=400, plants=0), evaluations=20)
    traces = [trace for trace in wb.plots.map(result).data if trace.mode == "lines"]
    points = [point for trace in traces for point in zip(trace.x, trace.y, strict=True)]
    drawn = {frozenset(leg) for leg in pairwise(points) if (None, None) not in leg}
    sites, customers = (
        result.case.tables[name].groupby("id")[["x", "y"]].first() for name in ("warehouses", "customers")
    )
    lanes = result.plan["outbound"][["warehouse", "customer"]].to_numpy()
    assert drawn == {frozenset([tuple(sites.loc[site]), tuple(customers.loc[customer])]) for site, customer in lanes}
    assert points.count((None, None)) < len(lanes) / 4


def test_the_line_of_today_is_at_todays_cost_whatever_a_change_costs_once():
    rows = pd.DataFrame({"sites": [1, 2], "objective": [150.0, 130.0], "today": 120.0, "saving": [20.0, 30.0]})
    assert list(sites_chart(wb.load("poland-network"), rows, "sites", []).data[-1].y) == [120, 120]


def test_the_builders_keep_users_text_as_text():
    name = "<b>%{x}"
    figure = chart(name, [line(name, [0], [0], "red", text=[name], tips=[name])], name)
    (trace,) = figure.data
    shown = {figure.layout.title.text, figure.layout.xaxis.title.text, trace.name, *trace.text, *trace.hovertext}
    assert shown == {"&#60;b&#62;%&#123;x}"}
