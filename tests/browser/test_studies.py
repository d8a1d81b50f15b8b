"""Each study page runs to its conclusion in a real browser."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

PAGES = {
    "compare": ("Seconds per run", "0.02", "0.02 s", "difference shown|better than", "Time to target"),
    "tune": ("Evaluations per run", "60", "60 evaluations", "The best values for hs", "Importance of each"),
    "taguchi": ("Evaluations per run", "60", "60 evaluations", "The best values for hs", "Main effects: S/N of total"),
    "rsm": ("Evaluations per run", "60", "60 evaluations", "The fit is", "Fitted total cost"),
    "sweep": ("Evaluations per run", "60", "60 evaluations", "median", "Total cost: the median"),
    "what-if": ("Seconds per run", "0.02", "0.02 s", "The base total cost is", "Change by component"),
}


def fill(page, label, value):
    box = page.get_by_role("textbox", name=label)
    box.fill(value)
    box.press("Enter")


def start(page, app_url, name, budget, amount, shown):
    page.goto(f"{app_url}/{name}?case=classroom-routes")
    estimate = page.locator(".st-key-estimate")
    expect(estimate).to_contain_text("about")
    page.get_by_text("Where to run").click()
    fill(page, "Workers", "1")
    expect(estimate).to_contain_text("on 1 worker")
    fill(page, budget, amount)
    expect(estimate).to_contain_text(f"runs of {shown}")
    page.get_by_role("button", name="Run", exact=False).filter(has_text="play_arrow").click()


@pytest.mark.parametrize("name", PAGES)
def test_a_page_runs_to_its_conclusion(page, app_url, name):
    *budget, conclusion, figure = PAGES[name]
    start(page, app_url, name, *budget)
    expect(page.locator(".st-key-conclusion")).to_contain_text(re.compile(conclusion))
    expect(page.locator(".gtitle", has_text=figure)).to_be_visible()
    page.get_by_role("tab", name="Runs", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button").filter(has_text="runs.csv").click()
    runs = pd.read_csv(download.value.path())
    assert len(runs) >= (1 if name == "what-if" else 6) and runs["objective"].notna().any()
    expect(page.get_by_test_id("stException")).to_have_count(0)
    if name == "sweep":
        group = page.get_by_test_id("stTopNavSection").filter(has_text="Tune an algorithm")
        expect(group).to_have_css("font-weight", "600")
        group.click()
        expect(page.get_by_role("menuitem", name="Tune")).to_have_attribute("aria-current", "page")
        page.keyboard.press("Escape")
        best = runs.groupby("hmcr")["objective"].agg(["median", "mean"]).sort_values(["median", "mean"]).index[0]
        page.get_by_role("button", name="Use these values").click()
        page.wait_for_url(lambda url: "sweep" not in url and "algorithm=hs" in url and f"hmcr={best:g}" in url)


def test_plots_fill_in_while_a_study_runs_and_stopping_keeps_them(page, app_url):
    start(page, app_url, "compare", "Seconds per run", "1", "1 s")
    expect(page.locator(".boxlayer .point").first).to_be_attached()
    expect(page.locator(".st-key-conclusion")).to_have_count(0)
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_text("runs are stored")).to_be_visible()
    expect(page.get_by_role("tab", name="Summary")).to_be_visible()
