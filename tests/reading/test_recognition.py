"""Tables and columns are recognised by their cells and words, converted, or asked about. None is dropped in silence."""

import json
from pathlib import Path

import pandas as pd
import pytest

import workbench as wb
from workbench.core.distances import units
from workbench.export.cases import template_workbook
from workbench.models import MODELS, get_model
from workbench.reading.answers import answers_csv
from workbench.reading.loading import read_upload

NETWORK = {
    "warehouses": "id,x,y,fixed_cost\nA,0,0,10\nB,9,0,20\n",
    "customers": "id,x,y,demand\np,1,1,5\nq,8,1,7\n",
    "settings": "name,value\noutbound_rate,2\n",
}
GLOBE = {"warehouses": "id,lat,lon,fixed_cost\nA,52,10,10\n", "customers": "id,lat,lon,demand\np,51,9,5\nq,50,9,7\n"}
TONNES = {"customers": "id,x,y,Annual demand (t)\np,1,1,5\nq,8,1,7\n"}
RELEASE = Path(__file__).parent / "release"


def read(use=(), given=(), **changes):
    files = {f"{name}.csv": text.encode() for name, text in (NETWORK | changes).items() if text}
    return read_upload(files, "case", dict(given), dict(use))


def sites(heading, first=30, second=40):
    return {"warehouses": f"id,x,y,fixed_cost,{heading}\nA,0,0,10,{first}\nB,9,0,20,{second}\n"}


def customers(heading, first, second):
    return {"customers": f"id,x,y,demand,{heading}\np,1,1,5,{first}\nq,8,1,7,{second}\n"}


@pytest.mark.parametrize(
    "changes",
    [
        sites("Throughput (t)"),
        sites("Max. annual throughput"),
        sites("DC capacity 2027"),
        sites("Capacity (kg)", 30_000, 40_000),
        sites("Capacity (t/month)", 2.5, 40 / 12),
        sites("Capacity ('000 t)", 0.03, 0.04),
        sites("Capacity", "30 t", "40000 kg"),
        sites("Capacity,Unit", "30,t", "40000,kg"),
        {"warehouses": "id,x,y,capacity\n,,,kg\nA,0,0,30000\nB,9,0,40000\n"},
        {"Capacities": "Site,2027\nB,40\nA,30\n"},
    ],
    ids=str,
)
def test_a_capacity_is_found_and_brought_to_the_demands_unit(changes):
    case = read(**TONNES, **changes).checked()
    assert case.numbers("warehouses", "capacity") == pytest.approx([30, 40])
    assert units(case) == {"demand_unit": "t", "period": "year"}


@pytest.mark.parametrize(
    ("changes", "where", "likeliest"),
    [
        (sites("Dock doors"), ("warehouses", "Dock doors"), "ignore"),
        (sites("capacty"), ("warehouses", "capacty"), "capacity"),
        (sites("Rent per pallet"), ("warehouses", "Rent per pallet"), None),
        (sites("Rent 2027"), ("warehouses", "Rent 2027"), "ignore"),
        (sites("Status", "Open", "Closed"), ("warehouses", "Status"), "existing"),
        (sites("State", "Open", "Closed"), ("warehouses", "State"), None),
        (
            {"warehouses": "id,x,y,Max volume\nA,0,0,9\n", "customers": "id,x,y,Weight\np,1,1,5\n"},
            ("warehouses", "Max volume"),
            "ignore",
        ),
        (sites("Cold store", "yes", "no"), ("warehouses", "Cold store"), None),
        (customers("Warehouse", "A", "B"), ("customers", "Warehouse"), None),
        ({"customers": "id,x,y,Inhabitants\np,1,1,500\n"}, ("customers", "Inhabitants"), "demand"),
        ({"crossdocks": "id,x,y,fixed_cost\nX,3,4,10\n"}, ("crossdocks", None), None),
        ({"flows": "warehouse,customer,quantity\nA,p,5\nB,q,7\n"}, ("flows", None), "ignore"),
        ({"Sheet3": ",p,q\nA,1,2\nB,2,1\n"}, ("Sheet3", None), "outbound"),
        ({"settings": "Freight rate,2\nFuel surcharge,0.1\n"}, ("settings", "Fuel surcharge"), "ignore"),
        (TONNES | sites("Capacity (pallets)"), ("warehouses", "Capacity (pallets)"), None),
        ({"warehouses": "id,x,y,Monthly rent\nA,0,0,1\n"}, ("customers", "demand"), None),
        ({"outbound": "from,to,unit_cost,mode\nA,p,1,rail\nA,q,1,Rail\n"}, ("outbound", "mode"), None),
        (GLOBE | {"settings": None}, ("settings", "outbound_rate"), None),
    ],
    ids=str,
)
def test_what_could_change_the_answer_is_one_question_which_an_answer_settles(changes, where, likeliest):
    (found,) = read(**changes).findings
    assert (found.kind, found.table, found.column) == ("question", *where)
    choice = next(choice for choice in found.choices if choice.options)
    assert likeliest is None or list(choice.use.values()) == [likeliest]
    settings = {name: value or "1" for name, value in choice.settings.items()}
    assert read(choice.use, settings, **changes).case
    files = {f"{name}.csv": text.encode() for name, text in (NETWORK | changes).items() if text}
    assert read_upload(files | {"use.csv": answers_csv(choice.use, settings)}, "case", {}, {}).case


@pytest.mark.parametrize(
    "changes",
    [
        sites("Postcode", 10115, 80331),
        sites("Throughput", "high", "low"),
        sites("status", "open", "closed"),
        customers("Address", "1 High St", "22 Mill Road"),
        customers("Phone", "0301234", "0895678"),
        {"About": "Made in spring\n"},
        GLOBE | {"settings": None, "warehouses": "id,lat,lon\nA,52,10\n"},
    ],
    ids=str,
)
def test_what_cannot_matter_is_not_asked_about(changes):
    assert read(**changes).findings == ()


def test_ignoring_the_rest_leaves_out_only_what_is_unread():
    case = read({"*": "ignore"}, **sites("Dock doors"), crossdocks="id,x,y\nX,3,4\n").checked()
    assert list(case.frames["warehouses"]) == ["id", "x", "y", "fixed_cost"]


@pytest.mark.parametrize("use", [{"warehouses.Dors": "capacity"}, {"warehouses.fixed_cost": "rent"}])
def test_an_answer_that_fits_nothing_is_a_mistake(use):
    assert [(item.kind, item.table) for item in read(use).findings] == [("mistake", "use")]


@pytest.mark.parametrize(
    "lanes",
    [
        {"outbond": ",p,q,Remarks\nA,1,-,new\nB,N/A,3,\n"},
        {"Tariffs": "Store,A,B\np,1,x\nq,–,3\n"},
        {"Sheet3": "Van,Naar,Cost\nA,p,1\nA,q,n/a\nB,q,3\n"},
    ],
)
def test_lanes_are_recognised_by_their_ids_and_a_dash_is_no_lane(lanes):
    assert read(**lanes).checked().frames["outbound"].to_numpy().tolist() == [["A", "p", 1], ["B", "q", 3]]


def test_tables_side_by_side_with_settings_below_are_the_same_case(content):
    sheet = "Sites,,,,,Stores\nSite,x,y,Rent,,Store,x,y,Demand\nA,0,0,10,,p,1,1,5\nB,9,0,20,,q,8,1,7\n"
    sheet += "\nInputs\nFreight rate,2\n"
    assert content(read(warehouses=None, customers=None, settings=None, Plan=sheet).checked()) == content(
        read().checked()
    )


def test_a_frames_row_numbers_are_no_customers():
    demand = pd.DataFrame({"Ship point": [2, 1, 0], "quantity": [5, 6, 7]}, index=[0, 1, 2])
    places = pd.DataFrame({"id": [0, 1, 2], "x": 1, "y": 2})
    case = wb.load({"warehouses": places.assign(id=list("ABC")), "customers": places, "demand": demand})
    assert case.frames["demand"]["customer"].tolist() == ["2", "1", "0"]


def test_an_edit_that_makes_the_rate_matter_asks_for_it_and_so_does_its_saved_case(here):
    case = read(**GLOBE | {"settings": None, "warehouses": "id,lat,lon\nA,52,10\n"}).checked()
    with pytest.raises(wb.CaseError, match="outbound_rate"):
        wb.load(wb.save(case, "case.zip")).edit({"warehouses": case.tables["warehouses"].assign(fixed_cost=5)})


def test_a_saved_case_is_not_asked_about_again(here, content):
    lanes = "from,to,unit_cost,mode\nA,p,1,rail\nA,q,1,Rail\n"
    case = read({"outbound.mode": "mode"}, outbound=lanes).checked()
    assert content(wb.load(wb.save(case, "case.xlsx"))) == content(case)


def test_postcodes_alone_ask_for_their_country():
    (found,) = read(**GLOBE | {"customers": "id,Postcode,demand\np,10115,5\n"}).findings
    assert (found.table, found.column) == ("settings", "country")


def test_barretos_two_files_can_be_uploaded_together():
    files = {"TinyDep2x1": b"1 0 0 50 10 0\n", "TinyCli2x1": b"1 1 1 5\n2 2 2 6\n"}
    assert [item.column for item in read_upload(files, "case", {}, {}).findings] == ["vehicle_capacity"]
    case = read_upload(files, "case", {"vehicle_capacity": 20}, {}).checked()
    assert (case.ids("depots"), case.ids("customers")) == (["D1"], ["C1", "C2"])


@pytest.mark.slow
def test_templates_load_with_no_question():
    for name in MODELS:
        assert read_upload({"t.xlsx": template_workbook(get_model(name))}, name, {}, {}).findings == ()


def test_check_gives_each_findings_kind_and_choices(cli, folder):
    ran = cli("check", folder(warehouses=("capacity", "capacty")), "--json")
    (found,) = json.loads(ran.stdout)["findings"]
    assert (ran.exit_code, found["kind"]) == (2, "question")
    assert found["choices"][0]["use"] == {"warehouses.capacty": "capacity"}


@pytest.mark.parametrize(
    ("name", "assumed"), [("network", {"outbound_rate": 1}), ("routes", {"distance_cost": 1, "speed": 60})]
)
def test_what_the_first_release_stored_keeps_the_values_that_it_was_solved_with(name, assumed, mistakes, content):
    stored, result = json.loads((RELEASE / f"{name}.json").read_text()), wb.load_result(RELEASE / f"{name}.json")
    assert (result.objective, list(result.warnings)) == (stored["objective"], stored["warnings"])
    assert assumed.items() <= result.case.edit(circuity=1.2).settings.items()
    assert {item.column for item in mistakes(RELEASE / name)} == assumed.keys()
    assert content(wb.load(RELEASE / name, **assumed)) == content(result.case)


def test_a_result_says_its_currency_and_period(cli, folder):
    path = folder(warehouses=("fixed_cost", "Fixed cost (EUR/month)"), customers=("demand", "Weekly demand"))
    assert "EUR per week" in cli("solve", path, "--evaluations", 50).stdout
