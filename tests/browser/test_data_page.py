"""The Data page in a real browser: from an analyst's files to a solved case."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import workbench as wb

FILES = {
    "Depots.csv": "ID;Name;Latitude;Longitude;Capacity;Fixed Cost\n"
    "01;Köln;50,94;6,96;2.000;1.250,50 €\n02;Nürnberg;49,45;11,08;;9.900,00 €\n",
    "Customers.csv": "Kunden, Frühjahr\nID;Name;Latitude;Longitude;Demand\n"
    "007;Gießen;50,58;8,68;12,5\n8;<img src=x onerror=alert(1)>;51,23;6,78;20,25\n9;Münster;51,96;7,63;7\n",
    "Settings.csv": "Name;Value\nVehicle capacity;40\n",
}


@pytest.fixture
def data_page(page, app_url):
    page.goto(f"{app_url}/data")
    expect(page.get_by_role("button", name="Solve this case")).to_be_visible()
    return page


def upload(page, files):
    given = [{"name": name, "mimeType": "text/csv", "buffer": text.encode("cp1252")} for name, text in files.items()]
    page.locator("input[type=file]").set_input_files(given)


def download(page, button, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def type_in_depots(page, x, text):
    """Cells are drawn on a canvas, so one is found by its distance from the left, in the first row."""
    page.get_by_test_id("stDataFrame").first.locator(".dvn-scroller").click(position={"x": x, "y": 48})
    page.keyboard.press("Enter")
    page.locator(".gdg-input, #portal input").first.fill(text)
    page.keyboard.press("Enter")


def test_a_semicolon_decimal_comma_windows_case_is_solved(data_page, tmp_path):
    upload(data_page, FILES)
    expect(data_page.get_by_text("Rows: depots 2, customers 3")).to_be_visible()
    expect(data_page.get_by_text(re.compile("read as windows-1252"))).to_be_visible()
    case = wb.load(download(data_page, "Save as workbook", tmp_path))
    assert case.frames["depots"].iloc[0].tolist() == ["01", "Köln", 50.94, 6.96, 2000, 1250.5]
    data_page.get_by_role("link", name="Solve").click()
    expect(data_page.locator(".st-key-run-state")).to_contain_text("Finished")
    best = wb.solve(case, "exact").objective
    expect(data_page.locator(".st-key-figures")).to_contain_text(f"{best:,.2f}")
    data_page.get_by_role("button", name="Export").click()
    book = pd.read_excel(download(data_page, "Excel workbook", tmp_path), None, dtype=object, engine="openpyxl")
    assert dict(book["summary"].to_numpy())["objective"] == pytest.approx(best)
    assert sorted(book["stops"]["id"]) == ["007", "8", "9"]
    assert {"Köln", "Gießen", "<img src=x onerror=alert(1)>"} <= set(book["places"]["name"])


def test_a_failed_upload_keeps_the_edits_and_can_be_mended_by_hand(data_page, tmp_path):
    type_in_depots(data_page, 170, "Renamed")
    expect(data_page.get_by_role("heading", name="malaysia-routes-edited")).to_be_visible()
    customers = "ID;Latitude;Longitude;Abnahme;Vorjahr\n007;50,58;8,68;12,5;9\n8;51,23;6,78;20,25;8\n9;51,96;7,63;7;7\n"
    upload(data_page, {"Depots.csv": FILES["Depots.csv"], "Customers.csv": customers})
    expect(data_page.get_by_text("column demand: The column is missing")).to_be_visible()
    kept = wb.load(download(data_page, "Save as CSV files", tmp_path))
    assert "Renamed" in kept.frames["depots"].iloc[0].tolist()
    data_page.get_by_role("combobox", name="Abnahme").click()
    data_page.get_by_role("combobox", name="Abnahme").fill("demand")
    data_page.get_by_role("option", name="demand").click()
    expect(data_page.get_by_text("1 mistake.")).to_be_visible()
    data_page.get_by_role("textbox", name="Vehicle capacity").fill("40")
    data_page.keyboard.press("Enter")
    expect(data_page.get_by_text("Rows: depots 2, customers 3")).to_be_visible()
    assert wb.load(download(data_page, "Download template", tmp_path)).model == "location-routing"
