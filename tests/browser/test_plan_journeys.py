"""A planner's journeys, made with the mouse alone."""

import html
import re

import pandas as pd
from playwright.sync_api import expect

import workbench as wb
from workbench.studies.planning.summary import recommendation


def go_to(page, name):
    page.get_by_test_id("stTopNavSection").filter(has_text="Plan a network").click()
    page.get_by_role("menuitem", name=name, exact=True).click()


def pick(page, within, box, option):
    within.get_by_role("combobox", name=re.compile(box)).click()
    page.get_by_role("option", name=option, exact=True).click()
    page.keyboard.press("Escape")


def globe(page):
    return page.locator("iframe.live-map").last.content_frame


def test_the_first_screen_leads_to_a_plan_and_a_click_on_the_map_has_a_price(page, app_url):
    page.goto(app_url)
    page.locator(".st-key-welcome").get_by_role("link", name="Plan a network").click()
    sentence, forcing = page.locator(".st-key-recommendation"), page.locator(".st-key-forcing")
    expect(page.locator(".st-key-heading")).to_contain_text("Poland")
    pick(page, page, "Number of warehouses", "5")
    expect(sentence).to_contain_text(re.compile(r"Open 5 warehouses: .*Warsaw.* EUR, which .*today.* optimal"))
    globe(page).locator(".site", has_text="Warsaw").click()
    expect(forcing).to_contain_text(re.compile(r"Closing Warsaw costs [\d,]+ EUR \(.*%\) more"))
    expect(sentence).not_to_contain_text("Warsaw")
    page.reload()
    expect(forcing).to_contain_text("Closing Warsaw")
    expect(sentence).to_contain_text("Open 5 warehouses")
    globe(page).locator(".site", has_text="Warsaw (forced closed)").click()
    expect(forcing).to_have_count(0)
    expect(sentence).to_contain_text("Warsaw")
    page.get_by_role("textbox", name="Transport rate").press("ControlOrMeta+a")
    page.keyboard.type("0,8\n")
    expect(page).to_have_url(re.compile(r"outbound_rate=0\.8($|&)"))
    expect(page.locator(".st-key-asked")).to_contain_text("0.8")
    expect(page.locator(".gtitle", has_text="Against the number of sites")).to_be_visible()
    with page.expect_download() as download:
        page.locator(".st-key-plan-report button:enabled:visible").click()
    assert page.locator(".st-key-asked").inner_text().partition(".")[0] in download.value.path().read_text(
        encoding="utf-8"
    )


def test_a_site_on_a_flat_map_can_be_clicked_too(page, app_url):
    page.goto(f"{app_url}/plan?case=classroom-routes")
    expect(page.locator(".st-key-run-state")).to_contain_text("Finished")
    expect(page.get_by_test_id("stDataFrame").filter(visible=True).last).to_be_visible()
    box = page.locator(".st-key-plan-map-flat .trace:has(.textpoint) .point").last.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=50)
    page.wait_for_url(re.compile("(open|closed)=depots"))


def test_a_lost_site_and_a_fifth_more_demand_are_compared_on_the_map(page, app_url):
    page.goto(f"{app_url}/choose")
    page.get_by_text("Which plants and warehouses").click()
    page.get_by_text("Candidate sites", exact=True).click()
    expect(page.locator(".st-key-chosen")).to_contain_text("Use Network design")
    page.get_by_role("button", name="Try it on a case").click()
    expect(page.locator(".st-key-recommendation")).to_contain_text("Warsaw")
    go_to(page, "What if")
    page.get_by_text("Redesign", exact=True).click()
    scenario = page.locator(".st-key-scenario-0")
    expect(scenario.get_by_role("textbox", name="Demand (%)")).to_have_value("20")
    pick(page, scenario, "Sites lost", "Warsaw")
    seconds = page.get_by_role("textbox", name="Seconds per run")  # only to keep the test short
    seconds.fill("0.3")
    seconds.press("Enter")
    expect(page.locator(".st-key-estimate")).to_contain_text("runs of 0.3 s")
    page.reload()
    expect(scenario).to_contain_text("Warsaw")
    expect(page.locator(".st-key-estimate")).to_contain_text("runs of 0.3 s")
    page.get_by_role("button", name="Run").filter(has_text="play_arrow").click()
    page.locator(".st-key-live").wait_for()
    page.reload()
    conclusion = page.locator(".st-key-conclusion")
    expect(conclusion).to_contain_text("Losing Warsaw, demand +20%: the total cost rises by")
    expect(conclusion).to_contain_text("of today's cost")
    expect(globe(page).locator(".legend")).to_contain_text("Dropped")
    globe(page).locator(".site", has_text="Warsaw").hover()
    expect(globe(page).locator(".leaflet-tooltip")).to_contain_text("Open in the earlier plan only")


def test_two_sheets_lead_to_the_best_three_and_a_report_through_reloads(page, app_url, browser, tmp_path):
    towns = wb.load("poland-network").tables["customers"].head(20)
    places = {"Latitude": towns["lat"], "Longitude": towns["lon"]}
    stores = pd.DataFrame({"Store": towns["name"], **places, "Annual demand (pallets)": towns["demand"]})
    sites = pd.DataFrame({"Site": towns["name"], **places, "Annual rent (EUR)": 90_000}).head(7)
    sites["Open today?"] = ["No"] * 5 + ["Yes"] * 2
    with pd.ExcelWriter(path := tmp_path / "our network.xlsx") as book:
        stores.to_excel(book, sheet_name="Stores", index=False)
        sites.to_excel(book, sheet_name="Warehouses", index=False)
    page.goto(f"{app_url}/data")
    page.locator("input[type=file]").set_input_files(path)
    expect(page.get_by_text("1 question")).to_be_visible()
    page.reload()
    page.get_by_role("textbox", name="Outbound rate").fill("0.08")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Rows: warehouses 7, customers 20")).to_be_visible()
    expect(globe(page).locator(".customer")).to_have_count(20)
    page.get_by_role("button", name="Solve this case").click()
    sentence = page.locator(".st-key-recommendation")
    pick(page, page, "Number of warehouses", "3")
    expect(sentence).to_contain_text("Open 3 warehouses")
    page.reload()
    expect(sentence).to_contain_text(re.compile(r"Open 3 warehouses: .* EUR, which saves .* proved optimal"))
    expect(page.locator(".st-key-run-state")).to_contain_text("Finished")
    with page.expect_download() as download:
        page.locator(".st-key-plan-report button:enabled:visible").click()
    best = recommendation(wb.solve(wb.load(path, outbound_rate=0.08, sites=3), "exact"))
    assert best in html.unescape(download.value.path().read_text(encoding="utf-8")[:10_000])

    with browser.new_context() as other:
        second = other.new_page()  # the server is not shared, so the address and the store rebuild the page
        second.goto(page.url)
        expect(second.locator(".st-key-heading")).to_contain_text("our network")
