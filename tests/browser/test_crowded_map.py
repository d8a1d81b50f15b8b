"""A flat map of many customers, which the app draws by itself."""

import pandas as pd
from playwright.sync_api import expect

import workbench as wb

DOTS = "box => [...box.querySelectorAll('.crowd path')].flatMap((path) => path.getAttribute('d').split('M').slice(1))"
LAST_DOT = """box => {
    const dot = [...box.querySelectorAll('.crowd path')].at(-1), point = dot.getPointAtLength(dot.getTotalLength());
    const { x, y } = point.matrixTransform(dot.getScreenCTM());
    return [x + 2, y];
}"""


def test_every_customer_is_drawn_has_its_tooltip_follows_a_zoom_and_is_saved(page, app_url, tmp_path):
    case = wb.generate("network-design", customers=700)
    apart = pd.DataFrame([{"id": "Outpost", "x": 130, "y": 50, "demand": 1}])
    wb.save(case.edit({"customers": pd.concat([case.tables["customers"], apart])}), tmp_path / "crowd.zip")
    page.goto(f"{app_url}/data")
    expect(page.get_by_role("button", name="Solve this case")).to_be_visible()
    page.locator("input[type=file]").set_input_files(tmp_path / "crowd.zip")
    chart = page.locator(".st-key-data-map-flat .live-chart")
    expect(chart.locator(".crowd path")).to_have_count(1)
    before = chart.evaluate(DOTS)
    assert len(before) == 701 and chart.locator("path.point").count() < 50

    chart.scroll_into_view_if_needed()
    page.mouse.move(*chart.evaluate(LAST_DOT))
    expect(chart.locator(".hovertext")).to_contain_text("Outpost")

    chart.locator('[data-title="Zoom in"]').click()
    page.wait_for_function(f"([box, old]) => ({DOTS})(box)[0] !== old", arg=[chart.element_handle(), before[0]])
    chart.locator('[data-title="Reset axes"]').click()
    with page.expect_download() as saved:
        chart.locator('[data-title="Download plot as SVG"]').click()
    assert saved.value.path().read_text(encoding="utf-8").count('class="point"') == 701
    with page.expect_download() as saved:
        chart.locator('[data-title="Download plot as a PNG"]').click()
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")
