"""Tables and columns are recognised by planners' words and by their cells, and whatever is doubtful gets a warning."""

import pytest

import workbench as wb
from workbench.export.templates import template_workbook
from workbench.models import MODELS, get_model
from workbench.reading.loading import read_upload
from workbench.reading.samples import samples

NETWORK = {
    "warehouses": "id,x,y,fixed_cost\nA,0,0,10\nB,9,0,20\n",
    "customers": "id,x,y,demand\np,1,1,5\nq,8,1,7\n",
    "settings": "name,value\noutbound_rate,2\n",
}


def read(**changes):
    files = {f"{name}.csv": text.encode() for name, text in (NETWORK | changes).items() if text}
    return read_upload(files, "case", {}, {})


def sites(heading, first=30, second=40):
    return f"id,x,y,fixed_cost,{heading}\nA,0,0,10,{first}\nB,9,0,20,{second}\n"


@pytest.mark.parametrize("heading", ["Throughput (t)", "Max. annual throughput", "Supply", "DC capacity 2027"])
def test_planners_words_give_the_capacity(heading):
    case = read(warehouses=sites(heading)).checked()
    assert (case.numbers("warehouses", "capacity").tolist(), case.warnings) == ([30, 40], ())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"warehouses": sites("Dock doors")}, "'Dock doors'"),
        ({"warehouses": "id,x,y,Rent per pallet\nA,0,0,10\n"}, "'Rent per pallet'"),
        ({"warehouses": "id,x,y,Rent 2026,Rent 2027\nA,0,0,10,12\n"}, "'Rent 2026', 'Rent 2027'"),
        ({"warehouses": sites("Throughput", second="40\nC,1,1,5,lots")}, "'lots'"),
        ({"warehouses": "id,x,y,Rent (k€)\nA,0,0,10\n"}, "thousands"),
        ({"warehouses": sites("Capacity (t)"), "customers": "id,x,y,Demand (kg)\np,1,1,5\n"}, "different units"),
        ({"warehouses": "id,x,y,Annual rent\nA,0,0,1\n", "customers": "id,x,y,Weekly demand\np,1,1,5\n"}, "periods"),
        ({"crossdocks": "id,x,y,fixed_cost\nX,3,4,10\n"}, "'crossdocks' holds numbers"),
        ({"shipments": "warehouse,customer,quantity\nA,p,5\nB,q,7\n"}, "'shipments' holds numbers"),
        ({"Transit days": ",p,q\nA,1,2\nB,2,1\n"}, "'Transit days' holds numbers"),
        ({"Sheet3": ",p,q\nA,1,2\nB,2,1\n"}, "Nothing says that its numbers are costs"),
        ({"settings": None, "Assumptions": "Freight rate,2\nFuel surcharge,0.1\n"}, "'Fuel surcharge'"),
        ({"warehouses": sites("Throughput", "30 t", "40 t")}, "'Throughput'"),
        ({"outbound": "warehouse,customer,unit_cost,mode\nA,p,1,rail\nA,q,1,Rail\n"}, "'rail', 'Rail'"),
        ({"settings": None}, "No outbound_rate is given"),
        ({"settings": None, "warehouses": None, "sites": NETWORK["warehouses"]}, "but also location-routing"),
    ],
)
def test_what_could_change_the_answer_gets_a_warning(changes, words):
    assert any(words in warning for warning in read(**changes).checked().warnings)


@pytest.mark.parametrize(
    "changes",
    [
        {"warehouses": sites("Postcode")},
        {"warehouses": sites("Throughput", "high", "low")},
        {"About": "Made in spring\n"},
    ],
)
def test_labels_and_remarks_get_no_warning(changes):
    assert read(**changes).checked().warnings == ()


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


def test_swapped_coordinates_get_a_warning_for_a_place_and_for_a_table(folder, clean):
    (warning,) = wb.load(folder(customers=("48.86,2.35", "2.35,48.86")), outbound_rate=1).warnings
    assert "swapped for '01'" in warning
    turned = clean.tables["customers"].rename(columns={"lat": "lon", "lon": "lat"})
    (warning,) = clean.edit({"customers": turned}, outbound_rate=1).warnings
    assert warning.startswith("warehouses and customers lie far apart")


def test_an_assumed_rate_keeps_its_warning_until_it_is_given(here):
    case = read(settings=None).checked()
    assert wb.load(wb.save(case.edit(circuity=2), "case.zip")).warnings == case.warnings != ()
    assert case.edit(outbound_rate=1).warnings == ()


def test_a_rate_per_mile_makes_the_distances_miles():
    assert read(settings="Cost per unit per mile,2\n").checked().settings["distance_unit"] == "mi"


def test_only_renamings_that_fit_the_cells_are_offered():
    reading = read(customers="id,x,y,Manager,Inhabitants\np,1,1,North,5000\n")
    assert reading.missing == [("customers", "demand")]
    assert reading.offers["customers"]["Inhabitants"].likely == "demand"
    assert "demand" not in reading.offers["customers"]["Manager"].columns
    assert "Manager" not in str(reading.findings[0])


def test_barretos_two_files_can_be_uploaded_together():
    files = {"TinyDep2x1": b"1 0 0 50 10 0\n", "TinyCli2x1": b"1 1 1 5\n2 2 2 6\n"}
    assert read_upload(files, "case", {}, {}).missing == [("settings", "vehicle_capacity")]
    case = read_upload(files, "case", {"vehicle_capacity": 20}, {}).checked()
    assert (case.ids("depots"), case.ids("customers")) == (["D1"], ["C1", "C2"])


@pytest.mark.slow
def test_samples_and_templates_have_no_warnings():
    cases = [wb.load(sample.path) for sample in samples()]
    cases += [read_upload({"t.xlsx": template_workbook(get_model(name))}, name, {}, {}).checked() for name in MODELS]
    assert {case.name: case.warnings for case in cases if case.warnings} == {}


def test_check_does_not_say_no_mistakes_beside_a_warning(cli, folder):
    printed = cli("check", folder()).stdout
    assert "Warning: No outbound_rate" in printed and "No mistakes" not in printed
