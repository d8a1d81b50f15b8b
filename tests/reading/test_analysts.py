"""Ten small workbooks, each laid out as another analyst would. The right costs were worked out by hand."""

from datetime import time

import openpyxl
import pytest

import workbench as wb

# fmt: off
WORKBOOKS = {
    "retail chain": (710, {
        "Stores": [["Store list, spring"], [], ["Store No.", "Store name", "X", "Y", "Weekly demand (cases)"],
                   [101, "High St", 0, 0, 10], [102, "Station", 10, 0, 20], [103, "Harbour", 20, 0, 10]],
        "DCs": [["DC", "X", "Y", "Max throughput", "Fixed operating cost"],
                ["West", 0, 0, 15, 50], ["East", 20, 0, 20, 60], ["Middle", 10, 0, 15, 500]],
        "Assumptions": [["Parameter", "Value"], ["Transport cost per unit per km", 2]],
    }),
    "textbook": (153.675, {  # the canning plants of Dantzig (1963)
        "Supply": [["Plant", "Supply"], ["Seattle", 350], ["San Diego", 600]],
        "Demand": [["Market", "Demand"], ["New York", 325], ["Chicago", 300], ["Topeka", 275]],
        "Shipping costs": [["From \\ To", "New York", "Chicago", "Topeka"],
                           ["Seattle", 0.225, 0.153, 0.162], ["San Diego", 0.225, 0.162, 0.126]],
    }),
    "one tableau": (150, {
        "Model": [["Cost per tonne"], [None, "Leeds", "York", "Hull", "Capacity"],
                  ["Mill A", 2, 3, 1, 20], ["Mill B", 5, 4, 8, 30], ["Demand", 10, 25, 15]],
    }),
    "in German": (235, {
        "Kunden": [["Kunde", "Bedarf"], ["Meier", 10], ["Huber", 20]],
        "Lager": [["Standort", "Kapazität", "Fixkosten"], ["Nord", 25, 100], ["Süd", 15, 80]],
        "Transportkosten": [[None, "Meier", "Huber"], ["Nord", 1, 3], ["Süd", 2, 2]],
    }),
    "dispatcher": (380, {
        "Orders": [["Order", "X", "Y", "Weight (kg)", "Deliver from", "Deliver by"],
                   ["A1", 30, 0, 400, time(8), time(8, 15)], ["A2", 0, 40, 300, time(8), time(8, 15)]],
        "Depot": [["Depot", "X", "Y"], ["Yard", 0, 0]],
        "Fleet": [["Vehicle type", "Payload (kg)", "Number available", "Cost per km", "Cost per day"],
                  ["Van", 1000, 3, 2, 50]],
        "Inputs": [["Average speed (km/h)", 60]],
    }),
    "finance": (2750, {
        "Sites": [["Site", "Annual lease", "Handling cost per pallet", "Pallet capacity", "Currently open"],
                  ["Derby", "£1,000.00", 1, 250, "Y"], ["Luton", "£700.00", 2, 100, "N"]],
        "Ship-tos": [["Ship-to", "Account manager", "Pallets per year"], ["S1", "North", 200], ["S2", "South", 100]],
        "Freight rates": [["Origin", "Destination", "Rate per pallet"],
                          ["Derby", "S1", 2], ["Derby", "S2", 5], ["Luton", "S1", 6], ["Luton", "S2", 2.5]],
    }),
    "unnamed sheets": (127, {
        "Sheet1": [["Warehouse", "Rent", "Capacity"], ["W1", 30, 40], ["W2", 20, 40], ["W3", 90, 99]],
        "Sheet2": [["Customer", "Volume"], ["C1", 12], ["C2", 9], ["C3", 19]],
        "Sheet3": [[None, "W1", "W2", "W3"], ["C1", 1, "n/a", 1], ["C2", 4, 3, 1], ["C3", "n/a", 2, 1]],
    }),
    "stock planner": (100 + 0.5 * 10 * 16 + (2 * 50 * 2 * 25) ** 0.5 + 2 * 1.6448536 * (4 * 25) ** 0.5, {
        "Candidate DCs": [["DC", "x", "y", "Fixed cost", "Holding cost per unit", "Cost per order", "Lead time (days)"],
                          ["Near", 0, 0, 100, 2, 50, 4], ["Far", 90, 0, 100, 2, 50, 4]],
        "Shops": [["Shop", "x", "y", "Avg daily demand", "Std dev of demand"], ["a", 0, 0, 9, 3], ["b", 6, 8, 16, 4]],
        "Parameters": [["Name", "Value"], ["Service level", "95%"], ["Freight rate", 0.5]],
    }),
    "three tiers": (290, {
        "Factories": [["Factory", "Production capacity", "Production cost per unit"], ["F1", 20, 1], ["F2", 50, 3]],
        "Distribution centres": [["Name", "Fixed cost per year"], ["Lyon", 100], ["Lille", 60]],
        "Markets": [["Market", "Forecast 2027"], ["Paris", 20], ["Nice", 10]],
        "Factory to DC": [[None, "Lyon", "Lille"], ["F1", 1, 1], ["F2", 2, "x"]],
        "DC to market": [[None, "Paris", "Nice"], ["Lyon", 6, 2], ["Lille", 1, 9]],
    }),
    "one list of places": (250, {
        "Read me": [["Where should the two hubs go?"], ["Mileage comes from the route planner."]],
        "Locations": [["Location", "Type", "Annual volume", "Fixed cost"],
                      ["Reno", "DC", None, 40], ["Waco", "DC", None, 50], ["Erie", "DC", None, 10],
                      ["c1", "Customer", 10, None], ["c2", "Customer", 20, None], ["c3", "Customer", 5, None]],
        "Mileage": [[None, "c1", "c2", "c3"], ["Reno", 4, 30, 40], ["Waco", 30, 6, 32], ["Erie", 50, 50, 2]],
        "Settings": [["Setting", "Value"], ["Cost per unit-mile", 0.5], ["Number of DCs", 2]],
    }),
}
# fmt: on
ANSWERS = {  # nothing in these matrices says whether they hold costs or distances
    "unnamed sheets": {"Sheet3": "outbound"},
    "three tiers": {"Factory to DC": "inbound", "DC to market": "outbound"},
}


def write(sheets, path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("analyst", WORKBOOKS)
def test_an_analysts_workbook_gives_the_right_cost(analyst, tmp_path):
    cost, sheets = WORKBOOKS[analyst]
    result = wb.solve(wb.load(write(sheets, tmp_path / "case.xlsx"), use=ANSWERS.get(analyst)), evaluations=300)
    assert result.objective == pytest.approx(cost)
    assert not result.warnings
