"""What is saved holds the result, and comes back whole."""

import csv
import json
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import workbench as wb
from workbench.models import MODELS
from workbench.plots.panels import panels
from workbench.reading.stored import case_to_dict
from workbench.studies.planning.summary import recommendation


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


@pytest.mark.parametrize("model", MODELS)
def test_json_reopens_whole_with_its_case(model, solved, here):
    result = solved(model)
    again = wb.load_result(wb.save(result, "result.json"))
    assert again.to_dict() == result.to_dict()
    assert case_to_dict(again.case) == case_to_dict(result.case)


def test_a_plan_with_an_empty_table_reopens_with_its_columns(here):
    case = wb.load("classroom-suppliers")
    case = case.edit({"suppliers": case.tables["suppliers"].assign(unit_cost=1e7)})
    result = wb.solve(case, "hs", evaluations=300)
    again = wb.load_result(wb.save(result, "nothing.json"))
    assert result.plan["orders"].empty
    assert list(again.plan["orders"]) == list(result.plan["orders"]) != []
    for name in ("a.xlsx", "a.csv", "a.html"):
        assert wb.save(again, name).stat().st_size


@pytest.mark.parametrize("model", MODELS)
def test_workbook_zip_and_csv_hold_every_row_of_the_plan(model, solved, here):
    result = solved(model)
    book = pd.read_excel(wb.save(result, "plan.XLSX"), sheet_name=None, engine="openpyxl")
    archive = zipfile.ZipFile(wb.save(result, "plan.zip"))
    stacked = pd.read_csv(wb.save(result, "plan.csv"))
    assert archive.namelist() == [f"{name}.csv" for name in book]
    assert dict(book["summary"].to_numpy())["objective"] == result.objective
    assert dict(book["breakdown"].to_numpy()) == result.breakdown
    assert len(book.get("front", ())) == len(result.front)
    for name, table in result.plan.tables.items():
        numbers = table.select_dtypes("number")
        for saved in (book[name], pd.read_csv(archive.open(f"{name}.csv")), stacked[stacked["table"] == name]):
            assert saved[list(numbers)].to_numpy(float) == pytest.approx(numbers.to_numpy(float), nan_ok=True)


def test_a_workbook_opens_with_the_recommendation_in_its_units(here):
    result = wb.solve(wb.load("poland-network"), "hs", evaluations=300)
    book = openpyxl.load_workbook(wb.save(result, "plan.xlsx"))
    rows = dict(book.active.values)
    assert book.active.title == book.sheetnames[0] == "summary" and book.active["B2"].value == recommendation(result)
    assert rows["Total cost (EUR)"] == f"{result.objective:,.0f}" and rows["objective"] == result.objective
    assert book["breakdown"]["B2"].number_format == "#,##0"


def test_a_what_if_report_defines_and_maps_each_scenario_that_has_a_plan(here):
    scenarios = {"Boom": ["demand +5%"], "Too much": ["demand +9000%"]}
    study = wb.what_if(wb.load("poland-network"), scenarios=scenarios, evaluations=200, workers=1)
    page = Page(wb.save(study, "study.html"))
    assert {"Demand +5%", "Demand +9000%", recommendation(study.solved("Boom"))} <= set(page.texts)
    assert sum(tag == "iframe" for tag, _ in page.tags) == 2
    book = openpyxl.load_workbook(wb.save(study, "study.xlsx"))
    assert dict(book.active.values)["Conclusion"] == study.conclusion and book.sheetnames[:-1] == list(study.tables)


def test_stops_and_places_say_who_serves_whom(solved, here):
    result = solved("location-routing")
    book = pd.read_excel(wb.save(result, "plan.xlsx"), sheet_name=None, engine="openpyxl")
    routes = result.plan.records["routes"]
    visits = [[row["route"], row["depot"], n, stop] for row in routes for n, stop in enumerate(row["stops"], 1)]
    assert book["stops"].to_numpy().tolist() == visits
    places = book["places"].set_index(["table", "id"])
    assert places.loc["customers", "served_by"].to_dict() == {stop: depot for _, depot, _, stop in visits}
    assert set(places.loc["depots"].query("used").index) == set(result.plan["depots"]["id"])


def test_names_stay_text_in_spreadsheets(hostile, here):
    book = openpyxl.load_workbook(wb.save(hostile, "plan.xlsx"))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    assert [cell.value for cell in book["depots"]["A"][1:]] == hostile.case.ids("depots")
    archive = zipfile.ZipFile(wb.save(hostile, "plan.zip"))
    for data in (wb.save(hostile, "plan.csv").read_bytes(), *map(archive.read, archive.namelist())):
        cells = [cell for row in csv.reader(data.decode("utf-8-sig").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    assert "'=1+1" in Path("plan.csv").read_text(encoding="utf-8")


def test_geojson_has_each_place_and_route_in_longitude_then_latitude(hostile, here):
    features = json.loads(wb.save(hostile, "plan.geojson").read_bytes())["features"]
    points = {
        (item["properties"]["table"], item["properties"]["id"]): item["geometry"]["coordinates"]
        for item in features
        if item["geometry"]["type"] == "Point"
    }
    tables = hostile.case.tables
    assert points == {(name, row.id): [row.lon, row.lat] for name in tables for row in tables[name].itertuples()}
    lines = [item["geometry"]["coordinates"] for item in features if item["properties"]["kind"] == "route"]
    assert lines == [
        [points["depots", row["depot"]], points["customers", *row["stops"]], points["depots", row["depot"]]]
        for row in hostile.plan.records["routes"]
    ]


def test_geojson_has_each_lane_with_its_quantity(here):
    result = wb.solve(wb.load("poland-network"), "hs", evaluations=300)
    found = [item["properties"] for item in json.loads(wb.save(result, "plan.geojson").read_bytes())["features"]]
    lanes = [(row["from"], row["to"], row["quantity"]) for row in found if row["kind"] == "lane"]
    planned = [tuple(row.values())[:3] for name in ("inbound", "outbound") for row in result.plan.records[name]]
    assert sorted(lanes) == sorted(planned)


def test_geojson_cuts_a_route_at_the_date_line(here):
    depots = {"id": ["Suva"], "lat": [-18], "lon": [178], "fixed_cost": [1]}
    customers = {"id": ["Tonga"], "lat": [-22], "lon": [-174], "demand": [1]}
    result = wb.solve(
        wb.load({"depots": depots, "customers": customers}, vehicle_capacity=1, distance_cost=1), "hs", evaluations=50
    )
    route = json.loads(wb.save(result, "plan.geojson").read_bytes())["features"][-1]["geometry"]
    west = [[-180, -19], [-174, -22], [-180, -19]]
    assert route["coordinates"] == [[[178, -18], [180, -19]], west, [[180, -19], [178, -18]]]


@pytest.mark.parametrize("model", MODELS)
def test_a_report_has_the_models_panels_and_links_to_nothing(model, solved, here):
    result = solved(model)
    page = Page(wb.save(result, "report.html"))
    assert page.texts.index(recommendation(result)) < page.texts.index("Appendix") < page.texts.index("Search")
    assert {"Plan", "Search", *(panel.title for panel in panels(model))} <= set(page.texts)
    assert sum(tag == "tr" for tag, _ in page.tags) > sum(map(len, result.plan.tables.values()))
    addresses = [attributes[name] for _, attributes in page.tags for name in ("src", "href") if name in attributes]
    assert all(address.startswith(("#", "data:")) for address in addresses)


def test_cases_and_studies_are_saved_the_same_way(here):
    case = wb.load("classroom-routes")
    assert wb.load(wb.save(case, "case.xlsx")).tables["customers"].equals(case.tables["customers"])
    study = wb.compare(case, ["hs", "ga"], replicates=2, evaluations=100, workers=1)
    assert len(pd.read_csv(wb.save(study, "tables") / "runs.csv")) == 4
    assert study.conclusion in Page(wb.save(study, "study.html")).texts
    with pytest.raises(wb.InputError, match="workbench history show"):
        wb.load_result(wb.save(study, "study.json"))


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("a.pdf", r"ending in \.xlsx"),
        ("a", "ending in"),
        (".", "is a folder"),
        ("no/a.csv", "no folder"),
        ("a.geojson", "lat and lon"),
    ],
)
def test_a_wrong_path_is_refused_and_leaves_nothing(path, cause, solved, here):
    with pytest.raises(wb.InputError, match=cause):
        wb.save(solved("location-routing"), path)
    assert not list(here.iterdir())


def test_a_write_that_fails_halfway_leaves_the_earlier_file(solved, here, monkeypatch):
    def fill_the_disk(path, data):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Path("plan.json").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(wb.InputError, match="No space left"):
        wb.save(solved("location-routing"), "plan.json")
    assert {path.name: path.read_text() for path in here.iterdir()} == {"plan.json": "earlier"}


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.update(format=99), "format 99"),
        (lambda data: data.pop("case_data"), "--output"),
        (lambda data: data.pop("trace"), "damaged"),
        (lambda data: data.update(objective=1), "gives objective as 1,"),
        (lambda data: data["plan"]["routes"].pop(), "changed"),
        (lambda data: data.clear(), "not a result"),
    ],
)
def test_a_spoilt_file_is_refused_with_its_cause(spoil, cause, solved, here):
    path = wb.save(solved("location-routing"), "result.json")
    data = json.loads(path.read_text())
    spoil(data)
    path.write_text(json.dumps(data))
    with pytest.raises(wb.InputError, match=cause):
        wb.load_result(path)


def test_what_is_not_json_or_not_there_is_refused(solved, here):
    with pytest.raises(wb.InputError, match="not JSON"):
        wb.load_result(wb.save(solved("location-routing"), "result.xlsx"))
    with pytest.raises(wb.InputError, match="Cannot read"):
        wb.load_result("absent.json")


def test_a_tour_is_saved_as_its_towns_and_one_closed_route(here):
    result = wb.solve(wb.load("germany-tour"), "hs", evaluations=50)
    *places, route = json.loads(wb.save(result, "tour.geojson").read_bytes())["features"]
    towns = result.case.tables["towns"].set_index("name").loc[result.plan["genes"]["town"]]
    assert [place["properties"]["id"] for place in places] == towns.index.tolist()
    positions = towns[["lon", "lat"]].to_numpy().tolist()
    assert route["geometry"]["coordinates"] == [*positions, positions[0]]
