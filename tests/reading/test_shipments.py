"""Shipments and tariffs give demands and lanes, and an edit keeps them true."""

import pandas as pd
import pytest

import workbench as wb
from workbench.core import limits

SITES = {"id": ["A", "B"], "x": [0, 100], "y": [0, 0], "fixed_cost": [10, 10]}
CUSTOMERS = {"id": ["c", "d"], "x": [10, 70], "y": [0, 0]}
LINES = {"customer": ["c", "c", "d"], "quantity": [10, 200, 50], "from": ["B", "A", "B"], "cost": [40, 100, None]}
TARIFF = {
    "leg": "outbound",
    "carrier": ["van", "van", "truck"],
    "max_distance": [50, 100, 80],
    "max_quantity": [100, 100, None],
    "unit_cost": [1, 2, None],
    "fixed_cost": [None, None, 90],
    "distance_cost": [None, None, 1],
    "minimum": [15, 30, None],
}
STOCK = {**SITES, "holding_cost": 1, "order_cost": 5, "lead_time": 1}
LANES = {("A", "c"): 115 / 210, ("A", "d"): 2.0, ("B", "d"): 1.0}  # 200 units from B to c fit no row


def load(use=None, settings=(), **tables):
    given = {"warehouses": SITES, "customers": CUSTOMERS, "shipments": LINES, "tariffs": TARIFF} | tables
    return wb.load({name: table for name, table in given.items() if table is not None}, use=use, **dict(settings))


def lanes(case, leg="outbound"):
    return {(start, end): cost for start, end, cost in case.tables[leg].itertuples(index=False)}


def refused(make, *arguments, **named):
    with pytest.raises(wb.CaseError) as error:
        make(*arguments, **named)
    return error.value.findings


def test_each_shipment_is_priced_by_its_band_and_the_cheapest_carrier():
    case = load()
    assert lanes(case) == pytest.approx(LANES)
    assert case.tables["customers"][["demand", "current_site"]].to_numpy().tolist() == [[210, "A"], [50, "B"]]
    assert wb.invoiced(case).iloc[-1].tolist() == ["All sites", 2, 140, 130, -7.1, 1]


def test_a_network_asks_about_dates_only_if_they_span_another_period():
    lines = LINES | {"date": ["15.01.2024", "01.06.2024", "20.12.2024"]}
    (question,) = refused(load, None, {"demand_period": "week"}, shipments=lines)
    assert load(None, question.choices[0].settings, shipments=lines).settings["demand_period"] == "year"
    assert lanes(load(shipments=LINES | {"date": ["01/02/2024", "", "soon"]})) == pytest.approx(LANES)


def test_planners_words_units_and_places_in_the_lines(tmp_path):
    lines = {"Shipment no": [1, 2, 3], "Ship to": LINES["customer"], "x": [10, None, 70], "y": [0, None, 0]}
    lines |= {"Weight (kg)": LINES["quantity"], "Ship from": LINES["from"], "Freight cost": LINES["cost"]}
    card = {"Haulier": TARIFF["carrier"], "Up to km": TARIFF["max_distance"], "Max weight (t)": [0.1, 0.1, None]}
    card |= {"Rate (EUR per 100 kg)": [100, 200, None], "Cost per shipment": TARIFF["fixed_cost"]}
    card |= {"Cost per km": TARIFF["distance_cost"], "Minimum charge": TARIFF["minimum"]}
    tables = {"DCs": pd.DataFrame(SITES), "Deliveries": pd.DataFrame(lines), "Rate card": pd.DataFrame(card)}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, frame in tables.items():
            frame.to_excel(book, sheet_name=name, index=False)
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
    for source in (tables, tmp_path / "book.xlsx", sorted(tmp_path.glob("*.csv"))):
        case = wb.load(source)
        assert lanes(case) == pytest.approx(LANES)
        assert wb.invoiced(case)["invoiced"].tolist() == [100, 40, 140]


def test_an_edit_prices_the_lanes_again_or_is_refused():
    case, farther = load(), load(settings={"circuity": 0.5})
    assert lanes(case.edit(circuity=0.5)) == pytest.approx(lanes(farther))
    table = {"from": ["A", "A", "B", "B"], "to": ["c", "d", "c", "d"], "distance": [5, 35, 45, 15]}
    assert lanes(case.edit({"distances": pd.DataFrame(table)})) == pytest.approx(lanes(farther))
    assert case.edit({"shipments": case.tables["shipments"].head(2)}).tables["customers"]["demand"].tolist() == [210, 0]
    assert lanes(case.edit({"warehouses": pd.DataFrame(SITES).assign(x=[0, 20])}))["B", "d"] == 1
    unsent = load(shipments={name: LINES[name] for name in ("customer", "quantity")})
    assert set(lanes(unsent.edit({"warehouses": pd.DataFrame(SITES).head(1)}))) == {("A", "c"), ("A", "d")}
    doubled = case.edit({"outbound": case.tables["outbound"].eval("unit_cost = 2 * unit_cost")}, circuity=0.5)
    assert lanes(doubled) == pytest.approx({lane: 2 * cost for lane, cost in lanes(farther).items()})
    by_hand = case.edit({"outbound": case.tables["outbound"].assign(unit_cost=7.0)})
    assert set(lanes(by_hand.edit(sites=1)).values()) == {7}
    assert [item.table for item in refused(by_hand.edit, circuity=0.5)] == ["outbound"]


@pytest.mark.parametrize("name", ["case.xlsx", "case.zip"])
def test_a_saved_case_keeps_changes_by_hand_and_asks_about_stale_lanes(tmp_path, name):
    case = load()
    (question,) = refused(wb.load, path := wb.save(case, tmp_path / name), circuity=0.5)
    assert lanes(wb.load(path, use=question.choices[0].use, circuity=0.5)) == lanes(load(settings={"circuity": 0.5}))
    by_hand = case.edit({"outbound": case.tables["outbound"].assign(unit_cost=7.0)})
    again = wb.load(wb.save(by_hand, tmp_path / f"other-{name}"))
    assert lanes(again) == lanes(by_hand)
    assert wb.invoiced(again).equals(wb.invoiced(case))


@pytest.mark.parametrize("tariff", [TARIFF, None])
def test_dates_give_the_demand_per_period_and_its_spread(tariff):
    lines = {"customer": ["c", "c", "d"], "quantity": [10, 20, 30], "date": ["01/01/2024", "01/03/2024", "01/02/2024"]}
    given = {"warehouses": STOCK, "shipments": lines, "tariffs": tariff}
    order, period = refused(load, **given)
    assert period.column == "demand_period"
    for choice, unit in zip(order.choices, ("month", "day"), strict=True):
        customers = load(choice.use, {"demand_period": unit}, **given).tables["customers"]
        assert customers["demand"].tolist() == [10, 10]
        assert customers["std_dev"].tolist() == pytest.approx([10, 300**0.5])


def test_mistakes_have_their_rows():
    found = refused(load, shipments=LINES | {"customer": ["c", "e", "d"], "quantity": [1, 2, -3]})
    assert [(item.table, item.row, item.column) for item in found] == [
        ("shipments", 3, "customer"),
        ("shipments", 4, "quantity"),
    ]
    assert [item.column for item in refused(load, shipments=None, customers=CUSTOMERS | {"demand": 1})] == ["truckload"]
    lines = LINES | {"date": ["31 Jan 2024", "soon", "2024/2/29"]}
    (found,) = refused(load, None, {"demand_period": "week"}, warehouses=STOCK, shipments=lines)
    assert (found.row, found.value) == (3, "soon")


def test_without_a_tariff_lines_add_up_and_a_sheet_of_lanes_may_be_called_tariffs():
    costs = {"warehouse": ["A", "B"], "customer": ["c", "d"], "unit_cost": [1, 2]}
    case = load(shipments={name: LINES[name] for name in ("customer", "quantity")}, tariffs=costs)
    assert list(case.tables) == ["warehouses", "customers", "outbound"]
    assert case.tables["customers"]["demand"].tolist() == [210, 50]


def test_a_customer_without_shipments_has_no_demand():
    case = load(customers={"id": ["c", "d", "far"], "x": [10, 70, 900], "y": 0})
    assert wb.solve(case, evaluations=50).objective == pytest.approx(20 + 115 + 50)


def test_too_many_prices_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "PRICES", 11)
    with pytest.raises(wb.InputError, match="12 prices"):
        load()
