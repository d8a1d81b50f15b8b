"""`wb.explore` in a real JupyterLab, with no internet."""

import os
import re
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

PATIENCE = 120
CURVE = "[data-part=curve] .live-chart"
CELLS = [
    'import workbench as wb\nexplorer = wb.explore(wb.load("malaysia-routes"), "hs", evaluations=2000)\nexplorer',
    "print(f\"HMCR {explorer.wait().parameters['hmcr']} costs {explorer.result.objective:,.2f}\")",
]


@pytest.fixture
def lab_url(browser, tmp_path):
    """The address of a notebook of `CELLS`. The server sees none of the user's settings, and asks for no news."""
    cells = list(map(nbformat.v4.new_code_cell, CELLS))
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "explore.ipynb")
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    token = secrets.token_hex()
    environment = {**os.environ, **{name: str(tmp_path / name) for name in folders}, "JUPYTER_TOKEN": token}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--LabApp.news_url=None"]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    options += ["--ServerApp.jpserver_extensions=jupyter_lsp=False"]
    log = tmp_path / "lab.log"
    with log.open("w") as output:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"http://127\.0\.0\.1:[1-9]\d*(?=/)", log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield f"{found[0]}/lab/tree/explore.ipynb?token={token}"
    finally:
        server.terminate()  # it ends its kernel
        server.wait()


def run_cell(page, position):
    page.locator(".jp-Notebook .cm-content").nth(position).press("Control+Enter")


def test_a_slider_changes_curve_map_and_result(page, lab_url):
    page.goto(lab_url)
    expect(page.get_by_text("| Idle")).to_be_visible()
    run_cell(page, 0)
    status = page.locator(".widget-html-content")
    expect(status).to_contain_text("Finished")
    cost = re.search(r"Total cost ([\d,.]+)", status.inner_text())[1]
    page.locator(CURVE).scroll_into_view_if_needed()
    expect(page.locator(CURVE)).to_contain_text(f"Best: {cost}")
    links = page.frame_locator(".live-map").locator("path.link")
    links.first.wait_for(state="attached")
    drawn = "(paths) => paths.map((path) => path.getAttribute('d')).join()"
    routes = links.evaluate_all(drawn)

    slider = page.locator(".widget-slider").filter(has_text="HMCR").locator(".noUi-target")
    slider.click(position={"x": 10, "y": 2})
    expect(page.locator(CURVE)).to_contain_text(f"HMCR 0.95: {cost}")
    expect(status).to_contain_text("Finished")
    expect(page.locator(CURVE)).not_to_contain_text(f"Best: {cost}")
    assert links.evaluate_all(drawn) != routes

    hmcr = page.locator(".widget-slider").filter(has_text="HMCR").locator(".widget-readout").inner_text()
    cost = re.search(r"Total cost ([\d,.]+)", status.inner_text())[1]
    run_cell(page, 1)
    expect(page.locator(".jp-OutputArea-output").last).to_contain_text(f"HMCR {float(hmcr)} costs {cost}")
