"""A saved map keeps its outlines when the tile server refuses it. The server is a stand-in; no request leaves."""

import re

import pytest
from playwright.sync_api import expect

import workbench as wb

PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"><text y="99">Access blocked</text></svg>'


@pytest.mark.parametrize("status", [200, 403])
def test_a_saved_map_keeps_its_outlines(browser, tmp_path, status):
    wb.plots.map(wb.load("poland-network"), tiles=True).save(tmp_path / "map.html")
    page, headers = browser.new_page(), {"Access-Control-Allow-Origin": "*", "Content-Type": "image/svg+xml"}
    page.route(re.compile("^https://"), lambda route: route.fulfill(status=status, body=PICTURE, headers=headers))
    with page.expect_response(lambda response: response.request.resource_type == "fetch"):
        page.goto((tmp_path / "map.html").as_uri())
    expect(page.locator(".tiled")).to_have_count(int(status == 200))
    expect(page.locator(".leaflet-tile").first).to_have_count(int(status == 200))
    expect(page.locator(".land").first).to_be_visible()
    page.close()
