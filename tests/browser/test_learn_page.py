"""The Learn page in a real browser."""

import re

from playwright.sync_api import expect

NEW = ".genes tr.new"


def press(page, name):
    page.get_by_role("button", name=re.compile(f"{name}$")).click()


def test_a_class_can_step_scrub_and_open_the_same_experiment(new_page, app_url):
    page = new_page()
    page.goto(f"{app_url}/learn")
    expect(page.locator(f"{NEW} td:is(.memory, .pitch, .chance)")).to_have_count(16)
    expect(page.locator(".live-chart .main-svg").first).to_be_visible()
    first = page.locator(NEW).text_content()
    press(page, "Step")
    expect(page.locator(NEW)).not_to_have_text(first)
    press(page, "Back")
    expect(page.locator(NEW)).to_have_text(first)
    press(page, "Next best")
    expect(page.locator(".st-key-account")).to_contain_text("The best plan yet")
    expect(page.locator(".genes tr.replaced")).to_have_count(1)
    page.get_by_role("slider", name="Improvisation").press("End")
    expect(page.get_by_role("button", name=re.compile("Step$"))).to_be_disabled()
    page.get_by_role("slider", name="Improvisation").press("Home")
    expect(page.locator(NEW)).to_have_text(first)
    press(page, "Play")
    for _ in range(2):
        expect(page.locator(NEW)).not_to_have_text(page.locator(NEW).text_content())
    press(page, "Pause")

    press(page, "Random search")
    expect(page.locator(f"{NEW} td.chance")).to_have_count(16)
    expect(page.locator(".st-key-success .live-chart")).to_contain_text("Chance")
    expect(page).to_have_url(re.compile(r"/learn\?case=classroom-routes&algorithm=hs&hmcr=0&.*seed=1"))
    best = re.search(r"Best: [\d,.]+\d", page.locator(".st-key-convergence .live-chart").inner_text())[0]

    other = new_page()
    other.goto(page.url)
    expect(other.locator(f"{NEW} td.chance")).to_have_count(16)
    other.get_by_text("Course of the run").click()
    expect(other.locator(".st-key-convergence .live-chart")).to_contain_text(best)


def test_a_swarm_moves_over_the_landscape_and_the_chart_is_saved_as_svg(page, app_url):
    page.goto(f"{app_url}/learn?case=classroom-routes&algorithm=hs")
    page.get_by_role("radio", name="Landscape").click()
    expect(page).to_have_url(re.compile("case=himmelblau"))
    page.goto(f"{app_url}/learn?case=rastrigin&algorithm=pso")
    chart = page.locator(".st-key-landscape .live-chart")
    members = "box => box.data?.find(trace => trace.name === 'Members').x"
    expect(chart).to_contain_text("Members")
    before = chart.evaluate(members)
    press(page, "Step")
    expect(chart).to_contain_text("Just left")
    assert len(before) == 12 and chart.evaluate(members) != before
    chart.hover()
    with page.expect_download() as saved:
        chart.locator('[data-title="Download plot as SVG"]').click()
    text = saved.value.path().read_text(encoding="utf-8")
    assert text.startswith("<svg") and "Best so far" in text
