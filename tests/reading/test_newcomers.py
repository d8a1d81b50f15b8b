"""Files in words, units and layouts that no template has. Each is read rightly or refused, and never misread."""

import pytest

from workbench.reading.loading import read_upload

STORES = "id,x,y,Demand (t/year)\nA,1,2,10\nB,5,5,5"
SITES = "id,x,y,fixed_cost\nW,0,0,2"
COSTS = "Cost,D1,D2,D3,{}\nP1,4,6,9,50\nP2,5,3,7,60\nDemand,30,40,35,110"


def read(**files):
    return read_upload({f"{name}.csv": text.encode() for name, text in files.items()}, "case", {}, {})


def column(reading, table, name):
    return reading.checked().frames[table][name].tolist()


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("Fixkosten (Tsd. €/Monat)", "fixed_cost", 24_000),
        ("Coût fixe (k€ par an)", "fixed_cost", 2_000),
        ("Costo fijo mensual", "fixed_cost", 24),
        ("Rent (Rs lakh)", "fixed_cost", 200_000),
        ("Fixed cost (MM$)", "fixed_cost", 2_000_000),
        ("Rent pcm", "fixed_cost", 24),
        ("Rent (fortnightly)", "fixed_cost", 52),
        ("Kapazität in Tonnen pro Quartal", "capacity", 8),
        ("Capacity (t per half-year)", "capacity", 4),
        ("Capacity (short tons)", "capacity", 1.81436948),
        ("Capacity (quintals)", "capacity", 0.2),
        ("Handling (pence per kg)", "unit_cost", 20),
    ],
)
def test_a_unit_or_a_multiple_is_never_passed_over(heading, name, value):
    reading = read(customers=STORES, warehouses=f"id,x,y,{heading}\nW,0,0,2")
    assert column(reading, "warehouses", name) == [pytest.approx(value)]


def test_cents_are_not_taken_for_dollars():
    (question,) = read(customers=STORES, warehouses="id,x,y,Rent ($),Handling (cents/t)\nW,0,0,2,30").findings
    assert (question.kind, question.column) == ("question", "Handling (cents/t)")


def test_a_column_of_units_may_be_headed_uom():
    reading = read(customers="id,x,y,Qty,UoM\nA,1,2,10,t\nB,5,5,500,kg", warehouses=SITES)
    assert column(reading, "customers", "demand") == [10, 0.5]


def test_a_header_may_have_its_names_above_its_units():
    sites = ",Position,,Fixed cost,Capacity\nSite,x,y,EUR per month,t per month\nW,0,0,100,2"
    reading = read(customers=STORES, warehouses=sites)
    assert [column(reading, "warehouses", name) for name in ("fixed_cost", "capacity")] == [[1200], [24]]


def test_a_unit_in_a_matrix_s_title_counts_once():
    lanes = "Cost per pallet,,\n,A,B\nW,3,4"
    reading = read(customers="id,demand\nA,1\nB,2", warehouses="id,fixed_cost\nW,2", Sheet3=lanes)
    assert column(reading, "outbound", "unit_cost") == [3, 4]


def test_the_margin_of_a_tableau_is_no_customer():
    assert column(read(Sheet1=COSTS.format("Availability")), "warehouses", "capacity") == [50, 60]
    assert [(item.kind, item.column) for item in read(Sheet1=COSTS.format("Stock")).findings] == [("question", "Stock")]


def test_totals_are_no_customers():
    assert [item.value for item in read(costs=",A,B,C,Average\nW,4,6,8,6\nV,5,3,7,5").findings] == ["Average"]
    assert [item.row for item in read(customers=f"{STORES}\nTotal demand,0,0,15", warehouses=SITES).findings] == [4]
    assert read(customers=f"{STORES}\nTotal Energies,3,3,7", warehouses=SITES).case


def test_ids_that_look_like_units_are_ids():
    assert column(read(costs=",Ann,Bob,Cy\nT1,4,6,1\nT2,5,3,7\nT3,2,8,2"), "warehouses", "id") == ["T1", "T2", "T3"]
    stores = "Store,Name,x,y,demand\nS1,Oak,1,2,3\nS2,Elm,4,5,6"
    assert column(read(Stores=stores, warehouses=SITES), "customers", "id") == ["S1", "S2"]


def test_inactive_customers_are_asked_about():
    customers = "id,x,y,demand,Status\nA,1,2,10,Active\nB,5,5,5,Inactive"
    assert [item.column for item in read(customers=customers, warehouses=SITES).findings] == ["Status"]


def test_two_tables_of_the_same_sites_are_one_tier():
    tables = {"Capacity": "Plant,Capacity\nP,15\nQ,10", "Fixed": "Plant,Fixed cost\nP,60\nQ,45"}
    reading = read(Demand="Market,Demand\nEast,12\nWest,8", Shipping=",East,West\nP,1,3\nQ,2,1", **tables)
    assert [column(reading, "plants", name) for name in ("capacity", "fixed_cost")] == [[15, 10], [60, 45]]


def test_options_for_sites_are_no_settings():
    reading = read(customers=STORES, DC_Options="DC,x,y,Capacity\nD1,0,0,20\nD2,1,1,30")
    assert column(reading, "warehouses", "capacity") == [20, 30]


def test_a_fleet_is_not_taken_for_the_depots():
    reading = read(Drops="id,x,y,demand\nDepot,0,0,0\nA,1,2,4\nB,3,3,5", Fleet="Vehicle,Capacity\n7.5t,12\n18t,24")
    assert column(reading, "depots", "id") == ["Depot"] and column(reading, "vehicles", "capacity") == [12, 24]


@pytest.mark.parametrize(("name", "corner"), [("outbound", "warehouse"), ("Sheet1", "Cost")])
def test_a_cost_matrix_alone_is_a_case(name, corner):
    assert column(read(**{name: f"{corner},A,B\nW,4,6\nV,5,3"}), "outbound", "unit_cost") == [4, 6, 5, 3]
