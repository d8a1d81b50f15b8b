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
    "Settings.csv": "Name;Value\nVehicle capacity;40\nDistance cost;1\n",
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
    started.value.save_as(path := folder / "downloads" / started.value.suggested_filename)
    return path


def type_fixed_cost(page, text, enter=True):
    """Cells are drawn on a canvas, so the first depot's is found by its distance from the left."""
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    grid = page.get_by_test_id("stDataFrame").first
    is_selected = grid.locator("#glide-cell-7-0[aria-selected=true]").count()  # a click on it would then open it
    for row, y in [(1, 79)] * is_selected + [(0, 48)]:
        box = grid.locator(".dvn-scroller").bounding_box()
        # Streamlit's grid ignores a press until it has seen the pointer move over it, as a hand's always does.
        page.mouse.move(box["x"] + 440, box["y"] + y)
        page.mouse.move(box["x"] + 450, box["y"] + y, steps=10)
        page.mouse.click(box["x"] + 450, box["y"] + y, delay=100)
        expect(grid.locator(f"#glide-cell-7-{row}")).to_be_focused()
    page.keyboard.press("Enter")
    page.locator(".gdg-input").first.fill(text)
    if enter:
        page.keyboard.press("Enter")


def pick(page, question, choice):
    """It returns once the page is drawn again, as that would close the list of the next question."""
    box = page.get_by_role("combobox", name=re.compile(question)).first.element_handle()
    box.click()
    page.get_by_role("option", name=re.compile(choice)).first.click()
    box.wait_for_element_state("hidden")
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def saved(page, folder):
    return wb.load(download(page, "Save as workbook", folder))


def test_a_semicolon_decimal_comma_windows_case_is_solved(data_page, tmp_path):
    upload(data_page, FILES)
    expect(data_page.get_by_text("Rows: depots 2, customers 3")).to_be_visible()
    expect(data_page.get_by_text(re.compile("read as Windows-1252"))).to_be_visible()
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


def test_save_without_enter_has_the_typed_value_and_no_comma_is_dropped(data_page, tmp_path):
    upload(data_page, FILES)
    expect(data_page.get_by_text("Rows: depots 2, customers 3")).to_be_visible()
    expect(data_page.get_by_role("heading", name="uploaded")).to_be_visible()
    type_fixed_cost(data_page, "777", enter=False)
    assert saved(data_page, tmp_path).frames["depots"]["fixed_cost"][0] == 777
    type_fixed_cost(data_page, "12,5")
    expect(data_page.get_by_text("12,5 is read as 12.5")).to_be_visible()
    assert saved(data_page, tmp_path).frames["depots"]["fixed_cost"][0] == 12.5
    type_fixed_cost(data_page, "1,200")  # thousands or decimals
    expect(data_page.get_by_test_id("stAlertContentError")).to_contain_text("1,200")
    expect(data_page.get_by_role("button", name="Save as workbook")).to_be_disabled()


def test_a_revised_file_of_the_same_name_takes_no_earlier_answer(data_page, tmp_path):
    def files(town):
        return {
            "warehouses.csv": f"id,town,fixed_cost\nA,Lyon,10\nB,{town},10\n",
            "customers.csv": "id,lat,lon,demand\nC,48.86,2.35,5\nD,43.60,1.44,5\n",
        }

    upload(data_page, files("Springfield"))
    pick(data_page, "Springfield", "Illinois")
    data_page.get_by_role("textbox", name="Outbound rate").fill("0,8")
    data_page.keyboard.press("Enter")
    expect(data_page.get_by_text("Rows: warehouses 2")).to_be_visible()
    assert saved(data_page, tmp_path).settings["outbound_rate"] == 0.8
    upload(data_page, {**files("Calais"), "settings.csv": "name,value\noutbound_rate,0.3\n"})
    expect(data_page.get_by_text("your answers (0)")).to_be_visible()
    case = saved(data_page, tmp_path)
    assert case.settings["outbound_rate"] == 0.3
    assert case.frames["warehouses"]["lat"][1] == pytest.approx(50.95, abs=0.05)


def test_blocks_monthly_rents_and_an_unknown_column_reach_a_plan_through_pickers(data_page, tmp_path):
    rows = [
        ["Warehouses"],
        ["Site", "lat", "lon", "Rent (EUR/month)", "Zeta"],
        ["North", 53.55, 9.99, 100, 1500],
        ["South", 48.78, 9.18, 200, 1500],
        [],
        ["Customers"],
        ["Customer", "lat", "lon", "Demand"],
        ["Kiel", 54.32, 10.13, 900],
        ["Ulm", 48.40, 9.99, 1200],
        [],
        ["Settings"],
        ["name", "value"],
        ["outbound_rate", 0.01],
    ]
    sheet = pd.DataFrame(map(dict, map(enumerate, rows)))
    sheet.to_excel(book := tmp_path / "blocks.xlsx", header=False, index=False)
    data_page.locator("input[type=file]").set_input_files(book)
    pick(data_page, "Zeta", "capacity")
    pick(data_page, "no period", "year")
    expect(data_page.get_by_text("Rows: warehouses 2, customers 2")).to_be_visible()
    case = saved(data_page, tmp_path)
    assert case.frames["warehouses"][["fixed_cost", "capacity"]].to_numpy().tolist() == [[1200, 1500], [2400, 1500]]
    data_page.get_by_text("your answers (2)").click()
    answers = download(data_page, "Save the answers", tmp_path)
    data_page.locator("input[type=file]").set_input_files([book, answers])
    expect(data_page.get_by_text("your answers (0)")).to_be_visible()
    expect(data_page.get_by_text("Rows: warehouses 2, customers 2")).to_be_visible()
    data_page.get_by_role("button", name="Solve this case").click()
    expect(data_page.locator(".st-key-recommendation")).to_contain_text(re.compile("North.*South|South.*North"))
