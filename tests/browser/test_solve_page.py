"""The solve page in a real browser, with no internet."""

import re

from playwright.sync_api import expect

from workbench.studies.store import entries as store

ENDLESS = "time_limit=3600"
CURVE, FRONT, FLAT_MAP = (f".st-key-{key} .live-chart" for key in ("curve", "front", "map-flat"))


def state_is(page, state):
    expect(page.locator(".st-key-run-state")).to_contain_text(state)


def figure(page, name):
    metrics = page.locator(".st-key-figures [data-testid=stMetric]")
    return metrics.filter(has=page.get_by_text(name, exact=True)).get_by_test_id("stMetricValue")


def advances(page):
    """Wait until the page has shown two more readings of its run."""
    for _ in range(2):
        expect(figure(page, "Evaluations")).not_to_have_text(figure(page, "Evaluations").inner_text())


def press(page, name):
    page.get_by_role("button", name=name).click()


def slide(page, name, key):
    page.get_by_role("slider", name=name).press(key)


def drag(page, element):
    box = element.bounding_box()
    x, y = box["x"] + box["width"] * 0.3, box["y"] + box["height"] * 0.5
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 90, y + 70, steps=3)
    page.mouse.up()


def globe(page):
    """The folium map's frame, once it has a plan on it."""
    page.frame_locator(".live-map").locator("path.link").first.wait_for(state="attached")
    return page.locator(".live-map").element_handle().content_frame()


def below_the_plot(chart):
    """Whether the legend leaves the curves, their clicks and their axis free."""
    title, legend = (chart.locator(part).bounding_box() for part in (".xtitle", ".legend .bg"))
    return legend["y"] >= title["y"] + title["height"] - 2


LINKS = "[...document.querySelectorAll('path.link')].map((path) => path.getAttribute('d')).join()"


def test_it_opens_solving_and_a_slider_changes_curve_and_map(page, app_url):
    page.goto(app_url)
    expect(page.locator(CURVE)).to_contain_text(re.compile(r"Best: [\d,]+"))
    assert globe(page).locator("path.land").count() == 1
    for part in (CURVE, ".live-map", "[data-testid=stSlider]"):
        expect(page.locator(part).last).to_be_in_viewport(ratio=1)

    page.goto(f"{app_url}/?algorithm=hs&evaluations=2000")
    state_is(page, "Finished")
    cost, links = figure(page, "Total cost").inner_text(), globe(page).evaluate(LINKS)
    slide(page, "HMCR", "Home")
    expect(page.locator(CURVE)).to_contain_text(f"HMCR 0.95: {cost}")
    state_is(page, "Finished")
    expect(figure(page, "Total cost")).not_to_have_text(cost)
    globe(page).wait_for_function(f"(old) => {LINKS} !== old", arg=links)

    expect(page).to_have_url(re.compile(r"case=malaysia-routes&algorithm=hs&hmcr=0&.*seed=1&evaluations=2000"))
    page.go_back()
    expect(figure(page, "Total cost")).to_have_text(cost)

    # The sliders outlast a visit to another page.
    slide(page, "PAR", "End")
    expect(page).to_have_url(re.compile("hmcr=0.95&par=1&"))
    page.get_by_test_id("stTopNavSection").filter(has_text="Plan a network").click()
    page.get_by_role("menuitem", name="Data").click()
    expect(page.get_by_role("heading", name="Data")).to_be_visible()
    page.get_by_role("link", name="Solve").click()
    expect(page.get_by_role("slider", name="PAR")).to_have_value("1")


def test_zoom_and_pan_outlast_updates_and_restarts(page, app_url):
    page.goto(f"{app_url}/?algorithm=hs&{ENDLESS}")
    frame, view = globe(page), "[network.map.getZoom(), network.map.getCenter().lng]"
    whole = frame.evaluate(view)
    frame.get_by_role("button", name="Zoom in").click()
    frame.wait_for_function("(zoom) => network.map.getZoom() > zoom && !network.map._animatingZoom", arg=whole[0])
    frame.evaluate("network.map.panBy([60, 0], {animate: false}) && 0")
    drag(page, page.locator(f"{CURVE} .nsewdrag"))
    page.wait_for_function(f"document.querySelector('{CURVE}').layout.xaxis.autorange === false")
    ranges = f"document.querySelector('{CURVE}')._fullLayout.xaxis.range"
    zoomed = frame.evaluate(view), page.evaluate(ranges)
    assert zoomed[0] != whole

    slide(page, "Seed", "ArrowRight")
    expect(page.locator(CURVE)).to_contain_text(re.compile(r"Seed 1, cut off at [\d,]+ evaluations"))
    advances(page)
    assert (globe(page).evaluate(view), page.evaluate(ranges)) == zoomed


def test_pause_resume_and_stop_touch_one_tab_only_and_a_closed_tab_ends_its_run(
    new_page, app_url, app_home, monkeypatch
):
    closing, other, page = new_page(), new_page(), new_page()
    closing.goto(f"{app_url}/?case=classroom-routes&algorithm=hs&seed=4711&{ENDLESS}")
    advances(closing)
    closing.close()
    other.goto(f"{app_url}/?case=classroom-routes&algorithm=ga&{ENDLESS}")
    page.goto(f"{app_url}/?case=classroom-routes&algorithm=hs&{ENDLESS}")
    advances(page)

    press(page, "Pause")
    state_is(page, "Paused")
    press(page, "Resume")
    state_is(page, "Running")
    advances(page)
    press(page, "Pause")
    state_is(page, "Paused")
    press(page, "Stop")
    state_is(page, "Stopped")
    expect(page.locator(".st-key-breakdown-0")).to_contain_text(f"{figure(page, 'Total cost').inner_text()} in all")
    expect(page.locator(FLAT_MAP).locator(".js-line").first).to_be_attached()
    advances(other)
    state_is(other, "Running")

    # A run is stored when it ends, and the closed tab's had an hour to go.
    monkeypatch.setenv("WORKBENCH_HOME", str(app_home))
    for _ in range(600):
        if (stored := store.entries().query("title.str.contains('seed 4711')")).size:
            break
        page.wait_for_timeout(200)
    assert "stopped" in stored["summary"].item()


def test_the_weight_and_a_click_choose_from_the_front_without_a_new_run(page, app_url):
    page.goto(f"{app_url}/?case=iran-factories&algorithm=hybrid&evaluations=5000")
    state_is(page, "Finished")
    seconds, middle = figure(page, "Search time").inner_text(), figure(page, "Cost").inner_text()
    points = f"document.querySelector('{FRONT}').data.find((trace) => trace.name.startsWith('Pareto front'))"
    expect(page.locator(FRONT)).to_contain_text("Pareto front")
    page.wait_for_function(f"{points}.x.length === {figure(page, 'Plans on the front').inner_text().replace(',', '')}")
    costs = page.evaluate(f"{points}.x")

    slide(page, "Cost weight", "Home")
    expect(figure(page, "Cost")).not_to_have_text(middle)
    links = globe(page).evaluate(LINKS)
    cheapest = page.locator(f"{FRONT} .scatterlayer .trace").first.locator(".point").first.bounding_box()
    page.mouse.move(cheapest["x"] + 2, cheapest["y"] - 2)
    expect(page.locator(f"{FRONT} .hovertext")).to_be_visible()
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(FRONT)).to_contain_text("Chosen")
    [chosen] = page.evaluate(f"document.querySelector('{FRONT}').data.at(-1).x")
    assert chosen in costs[:10]
    expect(figure(page, "Cost")).to_have_text(f"{chosen:,.0f}")
    expect(page.locator(".st-key-breakdown-0")).to_contain_text(f"{chosen:,.0f} in all")
    globe(page).wait_for_function(f"(old) => {LINKS} !== old", arg=links)
    expect(figure(page, "Search time")).to_have_text(seconds)
    expect(page.get_by_role("button", name="Clear")).to_have_count(0)

    expect(page).to_have_url(re.compile("point="))
    page.reload()
    expect(figure(page, "Cost")).to_have_text(f"{chosen:,.0f}")
    slide(page, "Seed", "ArrowRight")
    expect(page.locator(FRONT)).to_contain_text("Seed 1")
    expect(page.locator(FRONT)).not_to_contain_text("Chosen")
    assert below_the_plot(page.locator(FRONT))


def test_a_hidden_curve_stays_hidden_and_a_saved_chart_has_its_name_and_all_its_text(page, app_url):
    page.goto(f"{app_url}/?case=classroom-routes&algorithm=hs&evaluations=500")
    chart = page.locator(CURVE)
    state_is(page, "Finished")
    chart.locator(".legend .traces", has_text="Memory mean").locator(".legendtoggle").click()
    hidden = f"document.querySelector('{CURVE}').data.filter(t => t.visible === 'legendonly').map(t => t.name)"
    page.wait_for_function(f"{hidden}.length === 1")
    for name in ("HMCR", "PAR"):
        slide(page, name, "Home")
        expect(chart).to_contain_text(name)
        state_is(page, "Finished")
    expect(chart).to_contain_text("Memory mean")
    assert [name.partition(":")[0] for name in page.evaluate(hidden)] == ["Memory mean"]
    assert below_the_plot(chart)

    chart.hover()
    with page.expect_download() as saved:
        chart.locator('[data-title="Download plot as SVG"]').click()
    assert saved.value.suggested_filename == "classroom-routes-convergence.svg"
    entries = chart.locator(".legendtext").count()
    page.goto("about:blank")  # which lacks the app's fonts
    page.set_content(saved.value.path().read_text(encoding="utf-8"))
    legend = page.locator(".legend .bg").bounding_box()
    boxes = [text.bounding_box() for text in page.locator(".legendtext").all()]
    assert len(boxes) == entries and all(box["x"] + box["width"] <= legend["x"] + legend["width"] for box in boxes)


def test_a_projector_and_a_phone_show_the_buttons(page, app_url):
    page.goto(f"{app_url}/?case=classroom-routes&algorithm=hs&evaluations=500")
    state_is(page, "Finished")
    for width, height in ((1024, 768), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        for name in ("Run again", "Export"):
            expect(page.get_by_role("button", name=name)).to_be_in_viewport(ratio=0.99)
        assert page.locator(".st-key-curve-heading strong").bounding_box()["height"] < 30


def test_a_switch_changes_the_case_and_is_held_by_the_address(page, app_url):
    page.goto(f"{app_url}/?case=classroom-suppliers&policy=traditional&evaluations=2000")
    state_is(page, "Finished")
    profit = figure(page, "Profit").inner_text()
    page.get_by_text("VMI", exact=True).first.click()
    expect(page.locator(CURVE)).to_contain_text(f"Traditional policy: {profit}")
    expect(page).to_have_url(re.compile("policy=vmi"))
    state_is(page, "Finished")
    expect(figure(page, "Profit")).not_to_have_text(profit)


def test_in_a_small_dark_window_lanes_are_light_and_a_clicked_tab_comes_into_view(page, app_url):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.emulate_media(color_scheme="dark")
    page.goto(f"{app_url}/?case=poland-network&algorithm=hs&evaluations=300")
    state_is(page, "Finished")
    lanes = globe(page).locator
    expect(lanes("path.link[stroke='#4D8DFF']").first).to_be_attached()
    expect(lanes("path.link[stroke='#0072B2']")).to_have_count(0)
    page.get_by_role("tab", name="Flows").dispatch_event("click")  # a real click would scroll by itself
    expect(page.get_by_text("The width of a band")).to_be_in_viewport()


def test_drags_of_a_slider_during_a_run_all_count(page, app_url):
    page.goto(f"{app_url}/?case=classroom-routes&algorithm=hs&{ENDLESS}")
    advances(page)
    track = page.get_by_test_id("stSlider").filter(has_text="HMCR")
    box, slider = track.bounding_box(), page.get_by_role("slider", name="HMCR")
    for share in (0.2, 0.7, 0.4, 0.8):
        thumb = slider.locator("../..").bounding_box()  # the input itself is hidden, and wider
        page.mouse.move(thumb["x"] + thumb["width"] / 2, y := thumb["y"] + thumb["height"] / 2)
        page.mouse.down()
        page.mouse.move(box["x"] + share * box["width"], y, steps=4)
        page.wait_for_timeout(400)  # long enough for the page to be redrawn meanwhile
        page.mouse.up()
        value = float(slider.input_value())
        assert abs(value - share) < 0.1
    expect(page).to_have_url(re.compile(f"hmcr={value:g}&"))
    advances(page)
    assert float(slider.input_value()) == value
