"""Users' text stays text, in a real browser."""

import pandas as pd
from playwright.sync_api import expect

import workbench as wb
from workbench.export.cases import case_zip

NAMES = ["<b>x</b>", "</script>", "${1+1}", "{{ 7*7 }}", "[red]", "=1+1", "<img src=x onerror=alert(1)>", "%{x} &lt;"]
TITLE = "<b>x :red[y] **z** $1$ :smile: www.a.org {{ 7*7 }}"


def hostile_case(east, north):
    """Each name is that of an open depot, which serves one customer."""
    places = {
        "id": NAMES,
        east: [index % 3 + 10.0 for index in range(8)],
        north: [index // 3 + 45.0 for index in range(8)],
    }
    depots = pd.DataFrame({**places, "capacity": 1, "fixed_cost": 1, "status": "open"})
    customers = pd.DataFrame({**places, "demand": 1})
    customers[east] += 0.3
    return wb.load({"depots": depots, "customers": customers}, vehicle_capacity=1, distance_cost=1)


def solve_upload(page, case, kind_of_map):
    upload = {"name": f"{TITLE}.zip", "mimeType": "application/zip", "buffer": case_zip(case)}
    expect(page.get_by_role("button", name="Solve this case")).to_be_visible()
    page.locator("input[type=file]").set_input_files(upload)
    expect(page.get_by_text("Read as")).to_be_visible()
    expect(page.locator(f".st-key-data-map-{kind_of_map}")).to_be_visible()
    page.get_by_role("button", name="Solve this case").click()
    expect(page.locator(".st-key-recommendation")).to_contain_text("<b>x</b>")
    expect(page.locator(".st-key-recommendation").locator("b, img, .katex")).to_have_count(0)
    page.get_by_role("link", name="Solve", exact=True).click()
    expect(page.get_by_role("button", name="Run again")).to_be_visible()
    expect(page.locator(".st-key-run-state")).to_contain_text("Finished")


def check_leaflet(frame):
    expect(frame.locator(".site span")).to_have_count(len(NAMES))
    assert sorted(frame.locator(".site span").all_text_contents()) == sorted(NAMES)
    for name in NAMES:
        frame.locator(".site", has_text=name).dispatch_event("mouseover")
        expect(frame.locator(".leaflet-tooltip").last).to_contain_text(f"{name}\nLoad 1 of 1")
    expect(frame.locator("b, img")).to_have_count(0)


def test_names_stay_text_in_the_apps_heading_maps_and_bars(page, app_url):
    page.goto(f"{app_url}/data?algorithm=hs&evaluations=300")
    solve_upload(page, hostile_case("lon", "lat"), "globe")
    assert page.locator(".st-key-heading h3").inner_text().replace("\u2060", "") == TITLE
    expect(page.locator(".st-key-heading h3").locator("b, strong, .katex, [href*='a.org']")).to_have_count(0)
    check_leaflet(page.frame_locator(".live-map"))
    expect(page.locator(".st-key-breakdown-1 .ytick")).to_have_text(NAMES)

    page.get_by_test_id("stTopNavSection").filter(has_text="Plan a network").click()
    page.get_by_role("menuitem", name="Data").click()
    solve_upload(page, hostile_case("x", "y"), "flat")
    chart = page.locator(".st-key-map-flat .live-chart")
    expect(chart.locator(".textpoint")).to_have_text(NAMES)
    for position, name in enumerate(NAMES):
        point = "{curveNumber: box.data.findIndex((trace) => trace.name === 'sites'), pointNumber}"
        chart.evaluate(f"(box, pointNumber) => Plotly.Fx.hover(box, [{point}])", position)
        expect(chart.locator(".hovertext .line").first).to_have_text(name)


def test_names_stay_text_in_a_saved_map_which_needs_no_server(page, tmp_path):
    wb.plots.map(wb.solve(hostile_case("lon", "lat"), "hs", evaluations=300)).save(tmp_path / "map.html")
    page.goto((tmp_path / "map.html").as_uri())
    check_leaflet(page)
    expect(page.locator("path.land")).to_be_visible()
