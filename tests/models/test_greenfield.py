import itertools
import json

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.core.distances import GLOBE, apart
from workbench.core.errors import PlanError
from workbench.core.plan import Plan
from workbench.models.greenfield.hybrid import PATIENCE, alternate
from workbench.models.greenfield.layout import completed, layout_of
from workbench.models.towns import towns
from workbench.plots.maps.scene import scene_of

DEGREE = 6371.0088 * np.pi / 180  # km
OWN = ["hybrid", "centre-of-gravity", "exact"]


def case_of(warehouses=None, demand=1, settings=None, **places):
    customers = pd.DataFrame(places).assign(demand=demand).rename(index="C{}".format).reset_index(names="id")
    tables = {"customers": customers, **({"warehouses": warehouses} if warehouses else {})}
    return wb.load(tables, model="greenfield", **(settings or {}))


def solved(case, algorithm="hybrid", evaluations=300):
    return wb.solve(case, algorithm, evaluations=evaluations)


def test_customers_alone_get_one_site_with_a_note():
    case = wb.load({"customers": {"id": list("ABC"), "x": [0, 2, 1], "y": [0, 0, 3**0.5], "demand": [1, 1, 1]}})
    result = solved(case, "exact")
    assert (case.model, result.status) == ("greenfield", "optimal")
    assert result.objective == pytest.approx(2 * 3**0.5)
    assert "one site" in " ".join(case.notes) and "one site" in result.notes[0]


def test_a_site_falls_exactly_on_a_customer_that_outweighs_the_rest_and_the_centre_of_gravity_does_not():
    case = case_of(x=[0.1, 10.1, 0.1], y=[0.3, 0.3, 10.3], demand=[3, 1, 1])
    best, centre = solved(case), solved(case, "centre-of-gravity")
    assert best.plan["warehouses"][["name", "x", "y"]].to_numpy().tolist() == [["Near C0", 0.1, 0.3]]
    assert centre.plan["warehouses"][["x", "y"]].to_numpy()[0] == pytest.approx([2.1, 2.3])
    assert best.objective == pytest.approx(20) and centre.objective > 24


@pytest.mark.parametrize("algorithm", [*OWN, "hs"])
@pytest.mark.parametrize(
    ("lat", "lon", "degrees"),
    [([0, 0, 1, -1], [179, -179, 180, -180], 4), ([89] * 4, [0, 90, 180, -90], 4), ([-88] * 3, [10, 130, -110], 6)],
    ids=["date line", "north pole", "south pole"],
)
def test_the_site_is_found_across_the_date_line_and_at_the_poles(algorithm, lat, lon, degrees):
    result = solved(case_of(lat=lat, lon=lon), algorithm, 1500)
    assert result.objective == pytest.approx(degrees * DEGREE, rel=1e-3 if algorithm == "hs" else 1e-6)
    assert abs(result.plan["warehouses"]["lon"][0]) <= 180


def test_the_genes_reach_as_far_as_a_great_circle_bulges():
    case = case_of(lat=[60, 60, 60, 60], lon=[-50, -49, 49, 50])
    assert 60 < solved(case).plan["warehouses"]["lat"][0] <= case.problem.encoding().upper[0]


@pytest.mark.parametrize("algorithm", OWN)
def test_more_sites_than_customers_cost_nothing_and_a_note_counts_the_idle(algorithm):
    result = solved(case_of(lat=[48.1, 52.5, 52.5], lon=[11.6, 13.4, 13.4], settings={"new_sites": 4}), algorithm)
    assert result.objective == 0
    assert result.plan["warehouses"]["id"].nunique() == 4
    (note,) = result.notes
    assert "2 of the 4" in note


@pytest.mark.parametrize("algorithm", [*OWN, "hs"])
def test_standing_sites_serve_unless_closed_and_keep_their_ids_to_themselves(algorithm):
    standing = {"id": ["Near C1", "B"], "x": [0, 10], "y": [0, 0], "status": [None, "closed"]}
    case = case_of(standing, x=[1, 10], y=[0, 0])
    result = solved(case, algorithm, 1500)
    assert result.plan["assignments"]["warehouse"].tolist() == ["Near C1", "Near C1 2"]
    assert solved(case.edit(new_sites=0), algorithm).objective == 11
    with pytest.raises(wb.CaseError, match="No site stands"):
        case_of(x=[1], y=[1], settings={"new_sites": 0})


@pytest.mark.parametrize("algorithm", [*OWN, "hs"])
def test_a_case_without_demand_solves(algorithm):
    assert solved(case_of(x=[0, 1, 5], y=[2, 2, 2], demand=0), algorithm).objective == 0


@pytest.mark.parametrize("seed", range(3))
def test_exact_is_not_beaten_by_a_grid_when_customers_are_all_over_the_globe(seed):
    """There the cost has several valleys, so a proof that leant on convexity would be wrong."""
    rng = np.random.default_rng(seed)
    case = case_of(lat=rng.uniform(-80, 80, 7), lon=rng.uniform(-180, 180, 7), demand=rng.uniform(1, 2, 7))
    result, problem = solved(case, "exact"), case.problem
    grid = itertools.product(range(-90, 91, 6), range(-180, 180, 6))
    least = min(problem.quantity @ apart(case, np.array(site, float), problem.coordinates, GLOBE) for site in grid)
    assert result.status == "optimal" and 0.97 * least < result.objective <= least


def test_the_best_of_several_places_for_each_site_makes_a_cheaper_start():
    demand = wb.generate("greenfield", customers=600).problem.demand
    starts = (completed(demand, np.empty((0, 3)), 40, np.ones(1, np.uint64), tries) for tries in (1, 20))
    drawn, greedy = (demand.weight @ layout_of(demand, sites).distance for sites in starts)
    assert greedy < 0.9 * drawn


def test_exact_says_when_it_has_no_bound():
    result = wb.solve(wb.generate("greenfield"), "exact", time_limit=0.1)
    assert (result.status, result.bound) == ("feasible", None)
    assert "no bound" in result.warnings[0]


def test_the_shortcuts_of_reassignment_leave_every_customer_at_its_nearest_site():
    demand = wb.generate("greenfield", customers=300).problem.demand
    layout = layout_of(demand, demand.points[:12])
    for _ in range(15):
        alternate(demand, layout, 1, 1e-6)
        assert layout.distance == pytest.approx(layout_of(demand, layout.sites).distance)


def test_the_evaluation_refuses_a_wrong_number_of_sites_and_a_missing_customer():
    result = solved(wb.generate("greenfield"))
    for name, rows in result.plan.records.items():
        with pytest.raises(PlanError):
            result.case.problem.evaluate(Plan({**result.plan.records, name: rows[:-1]}))


def test_new_sites_are_named_after_towns_on_maps_and_in_exports(tmp_path):
    case = wb.load("france-greenfield", new_sites=3)
    result = solved(case)
    assert any(name.endswith(("Paris", "Toulouse")) for name in result.plan["warehouses"]["name"])
    assert {mark.name for mark in scene_of(result).marks} >= set(result.plan["warehouses"]["name"])
    features = json.loads(wb.save(result, tmp_path / "plan.geojson").read_text(encoding="utf-8"))["features"]
    assert len(features) == 3 + 2 * 150 and all(feature["geometry"] for feature in features)
    near = result.plan["assignments"].query("distance <= 150")["demand"].sum()
    assert result.figures["share_within"] == pytest.approx(near / case.tables["customers"]["demand"].sum())


def test_a_live_map_shows_the_memory_and_keeps_its_view_across_the_date_line():
    case = case_of(lat=[-17, -14, -21], lon=[178, -172, -175], settings={"new_sites": 2})
    *_, last = wb.run(case, "hs", evaluations=200, hms=7)
    scene = scene_of(last)
    assert len(scene.faint) == 14 and all(178 <= x <= 188 for x, *_ in (*scene.faint, *scene.marks))
    assert scene.box == scene_of(case).box


def test_the_memory_on_show_does_not_vanish_when_the_search_restarts():
    case = case_of(lat=[-17, -14, -21], lon=[178, -172, -175], settings={"new_sites": 1})
    steps = [step for step in wb.run(case, "hybrid", evaluations=2000, every=0) if step.memory is not None]
    sizes = list(itertools.dropwhile(lambda size: size == 0, (len(step.memory) for step in steps)))
    assert len(sizes) > 3 * PATIENCE  # enough improvisations without a gain for restarts
    assert min(sizes) > 0


def test_the_next_case_keeps_the_units():
    units = {"currency": "EUR", "demand_unit": "pallets", "demand_period": "month"}
    case = wb.next_case(solved(wb.generate("greenfield", customers=5, new_sites=1).edit(**units)))
    assert {name: case.settings[name] for name in units} == units


@pytest.mark.parametrize("name", ["france-greenfield", None])
def test_the_next_case_offers_only_real_places_near_the_sites(name):
    result = solved(wb.load(name, new_sites=3) if name else wb.generate("greenfield", customers=30, new_sites=2))
    case = wb.next_case(result)
    sites, chosen = result.plan["warehouses"], wb.solve(case, "exact")
    offered = case.tables["warehouses"]
    assert len(offered) > len(sites) == len(chosen.plan["warehouses"])
    if name:
        assert towns().at(offered[["lat", "lon"]].to_numpy()).all()
    else:
        assert len(offered.merge(case.tables["customers"], on=["x", "y"])) == (offered["existing"] == "no").sum()
    assert chosen.objective == pytest.approx(result.objective, rel=0.1)
    with pytest.raises(wb.InputError, match="location-routing"):
        wb.next_case(chosen, "greenfield")


@pytest.mark.parametrize(("unit", "distance"), [("km", 100), ("mi", 62)])
def test_a_free_point_is_called_by_its_distance_from_a_town_and_the_town_is_offered_where_it_is(unit, distance):
    result = solved(case_of(lat=[-22.798], lon=[133.88362], settings={"distance_unit": unit}))
    assert result.plan["warehouses"]["name"].tolist() == [f"{distance} {unit} from Alice Springs"]
    offered = wb.next_case(result).tables["warehouses"].set_index("name")
    assert offered.loc["Alice Springs", "lat"] == pytest.approx(-23.697, abs=0.001)


def test_the_command_saves_the_next_case(cli, tmp_path):
    options = "--evaluations", 50, "--next-case", tmp_path / "next.zip"
    assert cli("solve", "classroom-routes", *options).exit_code == 2
    assert cli("solve", "france-greenfield", *options).exit_code == 0
    assert wb.load(tmp_path / "next.zip").settings["sites"] == 8


def test_a_tsplib_file_gives_customers_with_a_demand_of_one(tmp_path):
    text = "TYPE : TSP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6e0 8\nEOF"
    (path := tmp_path / "three.tsp").write_text(text)
    assert solved(wb.load(path)).objective == pytest.approx(10)
    path.write_text(text.replace(": 3", ": 4"))
    with pytest.raises(wb.InputError, match="needs 4"):
        wb.load(path)


@pytest.mark.slow
def test_hybrid_reaches_the_best_known_values(reference, referee):
    for row in pd.read_csv(reference("benchmarks", "tsplib", "best_known.csv")).itertuples():
        path = reference("benchmarks", "tsplib", row.file)
        result = solved(wb.load(path, new_sites=row.settings.partition("=")[2]), evaluations=20_000)
        referee(path, result, row.settings)
        assert result.objective <= row.best_known * 1.0001


def least_cost(points, demand):
    """Of one site, by Weiszfeld's steps and by trying each customer's own place."""
    site = np.average(points, axis=0, weights=demand)
    for _ in range(300):
        site = np.average(points, axis=0, weights=demand / np.maximum(np.hypot(*(points - site).T), 1e-12))
    return min(demand @ np.hypot(*(points - place).T) for place in (site, *points))


@pytest.mark.parametrize("seed", range(6))
def test_rates_and_demands_over_15_orders_of_magnitude_leave_the_optimum_in_reach(seed):
    """A customer's price per distance is its demand times the rate. Two sites are held to every split in two."""
    rng = np.random.default_rng(seed)
    points, rate = rng.uniform(0, 100, (5, 2)), 10 ** rng.uniform(-6, 9)
    demand = 10 ** np.where(rng.random(5) < rng.choice([0.3, 1]), rng.uniform(-3, 12, 5), rng.random(5))
    splits = [np.array([True, *rest]) for rest in itertools.product([False, True], repeat=4)][:-1]
    two = min(sum(least_cost(points[part], demand[part]) for part in (split, ~split)) for split in splits)
    for sites, algorithm, least in ((1, "exact", least_cost(points, demand)), (2, "hybrid", two)):
        settings = {"outbound_rate": rate, "new_sites": sites}
        case = case_of(x=points[:, 0], y=points[:, 1], demand=demand, settings=settings)
        *_, last = wb.run(case, algorithm, evaluations=500)
        result = last.result()
        assert result.objective == pytest.approx(rate * least, rel=1e-4), algorithm
        assert last.best == pytest.approx(result.objective, rel=1e-6), algorithm
        assert algorithm != "exact" or result.status == "optimal"
