"""From a sheet of towns to sites on a map, in a real browser."""

from io import BytesIO

import pandas as pd
from playwright.sync_api import expect

TOWNS = {"Berlin": 37, "HAMBURG": 19, "München": 15, "Cologne": 11, "Frankfurt": 8, "Stuttgart": 6, "Essen": 6}


def upload(page, app_url, towns):
    book = BytesIO()
    pd.DataFrame({"Town": towns.keys(), "Demand": towns.values()}).to_excel(book, index=False, engine="xlsxwriter")
    page.goto(f"{app_url}/data")
    expect(page.get_by_role("button", name="Solve this case")).to_be_visible()
    file = {"name": "towns.xlsx", "mimeType": "application/octet-stream", "buffer": book.getvalue()}
    page.locator("input[type=file]").set_input_files(file)


def choose(page, box, option):
    """A list that is opened while the page is still being drawn can close again."""
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    combobox = page.get_by_role("combobox", name=box)
    combobox.click()
    combobox.fill(option)
    page.get_by_role("option", name=option).first.click()


def test_one_sheet_of_towns_becomes_three_sites_on_a_map_and_then_candidates(page, app_url):
    upload(page, app_url, TOWNS)
    expect(page.get_by_text("Read as greenfield")).to_be_visible()
    expect(page.get_by_text("Places found by name or postcode (7)")).to_be_visible()
    chart = page.frame_locator("iframe")
    expect(chart.locator(".customer")).to_have_count(7)
    page.get_by_role("button", name="Solve this case").click()
    expect(page.locator(".st-key-recommendation")).to_contain_text("Place 1 new warehouse")
    page.get_by_role("link", name="Solve", exact=True).click()
    for count in (1, 2):
        expect(chart.locator(".site")).to_have_count(count)
        page.get_by_role("slider", name="New sites").press("ArrowRight")
    expect(chart.locator(".site")).to_have_count(3)
    expect(page.locator(".st-key-run-state")).to_contain_text("Finished")
    expect(chart.locator(".site")).to_have_text(["Cologne", "München", "Berlin"])
    expect(chart.locator(".faint").first).to_be_attached()
    page.get_by_role("tab", name="Plan").click()
    page.get_by_role("button", name="Choose among nearby towns").click()
    expect(page.get_by_role("heading", name="towns-network-design")).to_be_visible()


def test_the_user_chooses_among_towns_of_one_name(page, app_url):
    upload(page, app_url, {"Springfield": 5, "Portland": 4, "Chicago": 3})
    expect(page.get_by_text("none stands out").first).to_be_visible()
    choose(page, "Springfield", "Illinois")
    expect(page.get_by_text("is Portland, Oregon").first).to_be_visible()
    page.get_by_text("Places found by name or postcode").click()
    choose(page, "A name that several towns share", "Portland")
    choose(page, "The town that is meant", "Maine")
    expect(page.get_by_text("is Portland, Oregon")).to_have_count(0)
