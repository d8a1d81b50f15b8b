"""A shared server keeps its browsers apart, and each keeps its work through a restart."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

FILES = {
    "warehouses.csv": "id,x,y,fixed_cost\nSecret,0,0,10\nOther,9,9,10\n",
    "customers.csv": "id,x,y,demand\nA,1,1,5\nB,8,8,5\n",
}


@pytest.fixture
def stranger(browser):
    """A tab of another browser."""
    context = browser.new_context()
    yield context.new_page()
    context.close()


def fill(page, label, value):
    page.get_by_role("textbox", name=label).fill(value)
    page.keyboard.press("Enter")


def button(page, name):
    return page.get_by_role("button", name=re.compile(rf"\b{name}$"))


def test_browsers_see_nothing_of_each_others_and_an_upload_survives_a_restart(shared_server, page, stranger):
    page.goto(f"{shared_server.url}/data")
    files = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in FILES.items()]
    page.locator("input[type=file]").set_input_files(files)
    page.wait_for_url(re.compile("case=own"))
    case_link = page.url
    page.goto(case_link.replace("/data", "/what-if"))
    fill(page, "Seconds per run", "0.02")
    expect(page.locator(".st-key-estimate")).to_contain_text("0.02 s")
    button(page, "Run").click()
    expect(page.locator(".st-key-conclusion")).to_be_visible()
    study_link = page.url
    assert "entry=1" in study_link and not re.search("uploaded|Secret", study_link)

    for link in (case_link, study_link, f"{shared_server.url}/history?entry=1"):
        stranger.goto(link)
        expect(stranger.get_by_test_id("stToast").first).to_be_visible()
        expect(stranger.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        assert not re.search(r"uploaded \(yours\)|Secret|base total cost", stranger.locator("body").inner_text())
    expect(stranger.get_by_text("Nothing is stored yet")).to_be_visible()

    shared_server.restart(page)
    page.goto(f"{shared_server.url}/history")
    expect(page.get_by_role("heading", name=re.compile("Entry 1.*uploaded"))).to_be_visible()
    page.get_by_role("button", name="Export").first.click()
    with page.expect_download() as started:
        page.get_by_role("button", name="JSON").click()
    assert json.loads(Path(started.value.path()).read_text())["cases"] == ["uploaded"]
    with page.expect_download():  # a report reads the plans from the store, in another thread
        page.get_by_role("button", name=re.compile("report", re.IGNORECASE)).click()
    page.goto(case_link)
    expect(page.get_by_text("Rows: warehouses 2, customers 2")).to_be_visible()
    assert not (shared_server.home / "store.sqlite").exists()


def test_stop_restart_and_run_resumes_the_same_study(shared_server, page):
    """The budget is left blank, and so was timed. The study is far too long to end meanwhile."""
    page.goto(f"{shared_server.url}/compare?case=classroom-routes")
    fill(page, "First seed", "7")
    fill(page, "Replicates", "1000")
    estimate = page.locator(".st-key-estimate")
    expect(estimate).to_contain_text("3,000 runs")
    button(page, "Run").click()
    expect(page.locator(".boxlayer .point").first).to_be_attached()
    button(page, "Stop").click()
    stored = page.get_by_text("runs are stored")
    done, link = int(re.search(r"(\d+) of 3,000", stored.inner_text())[1]), page.url

    shared_server.restart(page)
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-connection-state", "CONNECTED")
    button(page, "Run").click()
    expect(button(page, "Stop")).to_be_visible()
    progress = page.get_by_text(re.compile(r"\d+ of 3,000 runs[,.]")).inner_text()
    assert int(progress.split()[0]) >= done > 0 and page.url == link
    expect(page.get_by_role("textbox", name="First seed")).to_have_value("7")

    button(page, "Stop").click()
    expect(button(page, "Resume")).to_be_visible()
