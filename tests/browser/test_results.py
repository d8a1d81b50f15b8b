"""The report, the Export menu and the History page in a real browser."""

import re
from contextlib import closing

import pandas as pd
import pytest
from playwright.sync_api import expect

import workbench as wb
from tests.browser.test_data_page import download
from tests.browser.test_hostile_names import NAMES, TITLE, check_leaflet, hostile_case
from workbench.core.algorithm import Budget
from workbench.studies.arguments import Setup
from workbench.studies.execution.resuming import carry_out
from workbench.studies.store import entries as store

ROW_HEIGHT = 31


def hostile_result(east="lon", north="lat", seed=1):
    case = hostile_case(east, north)
    named = wb.Case(f"</title></script>{TITLE}", case.spec, case.frames, case.settings)
    return wb.solve(named, "hs", evaluations=300, seed=seed)


@pytest.fixture
def app_store(app_home, app_url, monkeypatch):
    """The test and the app share one store."""
    monkeypatch.setenv("WORKBENCH_HOME", str(app_home))


def click_in_list(page, row, x):
    """The list is drawn on a canvas. Its tick boxes are at the left."""
    position = {"x": x, "y": ROW_HEIGHT * (row + 1.5)}
    page.get_by_test_id("stDataFrame").first.locator(".dvn-scroller").click(position=position)


def written(locator):
    return locator.inner_text().replace("\u2060", "")


@pytest.mark.parametrize("axes", [("lon", "lat"), ("x", "y")])
def test_a_report_draws_with_no_network_and_names_stay_text(axes, page, tmp_path):
    result, refused = hostile_result(*axes), []
    page.on("console", lambda message: message.type == "error" and refused.append(message.text))
    page.goto(wb.save(result, tmp_path / "report.html").as_uri())
    assert page.title() == page.locator("h1").inner_text() == result.case.name
    expect(page.locator(".chart:not(:has(.main-svg))")).to_have_count(0)
    if "lat" in axes:
        check_leaflet(page.frame_locator("iframe"))
    else:
        expect(page.locator(".chart").first.locator(".textpoint")).to_have_text(NAMES)
    expect(page.locator(".table", has_text="Decision").locator("td:first-child")).to_have_text(NAMES)
    expect(page.locator(".chart", has_text="each vehicle").locator(".legendtext")).to_have_text(NAMES)
    expect(page.locator(".table", has_text="Depots (8)").locator("td:first-child")).to_have_text(NAMES)
    expect(page.locator("b, img")).to_have_count(0)
    assert not refused


def test_the_copied_code_repeats_the_run_on_screen_with_its_case_slider(page, app_url, tmp_path, monkeypatch):
    page.goto(f"{app_url}/?case=poland-network&algorithm=hs&evaluations=300&seed=5&hmcr=0.7&demand=0.8")
    expect(page.locator(".st-key-run-state")).to_contain_text("Finished")
    page.get_by_role("button", name="Export").click()
    shown = wb.load_result(download(page, re.compile("^JSON"), tmp_path))
    monkeypatch.chdir(download(page, "Save the case", tmp_path).parent)
    names = {}
    exec(page.locator("code.language-python").inner_text(), names)
    assert names["result"].plan == shown.plan
    expect(page.locator(".st-key-figures")).to_contain_text(f"{shown.objective:,.0f}")
    demands = (case.tables["customers"]["demand"].sum() for case in (shown.case, wb.load("poland-network")))
    assert next(demands) == pytest.approx(0.8 * next(demands))


def test_history_reopens_compares_and_deletes_and_names_stay_text(page, app_url, app_store, tmp_path):
    result = hostile_result()
    first, second = store.save_result(hostile_result(seed=2)), store.save_result(result)
    page.goto(f"{app_url}/history")
    heading = page.locator(".st-key-entry-heading h3")
    assert written(heading) == f"Entry {second}: hs, seed 1, on {result.case.name}"
    expect(heading.locator("b, strong, .katex, [href*='a.org']")).to_have_count(0)
    check_leaflet(page.frame_locator(".live-map"))
    expect(page.locator(".st-key-entry-tab .live-chart").last.locator(".ytick")).to_have_text(NAMES)
    page.get_by_role("button", name="Export").click()
    book = pd.read_excel(download(page, "Excel workbook", tmp_path), "depots", engine="openpyxl")
    assert book["id"].tolist() == NAMES
    page.keyboard.press("Escape")
    click_in_list(page, 1, x=200)
    expect(heading).to_contain_text(f"Entry {first}:")
    click_in_list(page, 0, x=16)
    expect(page.get_by_role("heading", name=f"From entry {first} to entry {second}")).to_be_visible()
    expect(page.get_by_text("0 opened, 0 closed")).to_be_visible()
    newcomer = store.save_result(result)  # the rows shift under the ticks
    page.get_by_role("button", name="Delete").click()
    page.get_by_role("button", name="Delete 2 entries").click()
    expect(page.get_by_role("heading", name="From entry")).to_have_count(0)
    assert set(store.entries()["id"]) & {first, second, newcomer} == {newcomer}


def test_history_resumes_an_unfinished_study(page, app_url, app_store, monkeypatch):
    monkeypatch.setattr("workbench.studies.execution.resuming.PULSE", 0)
    design = wb.compare.design(Setup(91, Budget(evaluations=100)), wb.load("classroom-routes"), "hs,ga", replicates=2)
    with closing(carry_out(design, 1)) as moments:
        study = next(study for study in moments if len(study.records) == 3)
    page.goto(f"{app_url}/history")
    expect(page.get_by_text("3 of 4 runs are stored")).to_be_visible()
    page.get_by_role("button", name="Resume").click()
    expect(page.locator(".st-key-conclusion")).to_be_visible()
    assert store.entries().set_index("id").loc[study.id, "finished"]
