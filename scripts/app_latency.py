"""Time what a user of the app waits for. It starts its own app and Chromium. Run it when nothing else is busy.

python scripts/app_latency.py slider [--tabs 1 8] [--moves 20] [--case NAME] [--algorithm ID]
python scripts/app_latency.py map [--customers 2000] [--repeats 3] [--model ID ...]
python scripts/app_latency.py start [--repeats 3]

slider: from letting go of a slider to the new run's curve, alone and beside other running tabs.
map:    from an upload to its map on the Data page, and from a click on Solve to the map there and to its first plan.
start:  from the server's start, with no kernels and an empty browser cache, to the first screen's moving curve.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

from playwright.sync_api import Browser, BrowserContext, Page, sync_playwright

NEVER = 10  # seconds after which a drag counts as lost
# `when(test)` is the time at which the test first holds, once that has been painted.
HELPERS = """
window.when = (test, patience = 120000, since = performance.now()) => new Promise((resolve) => {
    const painted = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now())));
    const look = () => (test() || performance.now() - since > patience ? painted() : setTimeout(look, 5));
    look();
});
window.after = (type, tests, patience) => { window.delays = new Promise((resolve) => addEventListener(type, (event) =>
    resolve(Promise.all(tests.map(async (test) => ((await when(test, patience)) - event.timeStamp) / 1000))),
    { once: true, capture: true })); };
window.traces = (key) => {
    const chart = document.querySelector(`.st-key-${key} .live-chart`);
    return (chart && !chart.drawing && chart.data) || [];
};
window.curve = (name) => traces("curve").find((line) => line.name.startsWith(name) && line.y.length);
window.mapped = (key, customers, plan) => {
    const globe = document.querySelector(`.st-key-${key}-globe iframe`)?.contentWindow?.network?.drawn;
    if (globe) return globe.includes(`"C${customers}"`) && !(plan && globe.includes('"strokes":[]'));
    const flat = traces(`${key}-flat`), places = flat.find((trace) => trace.name === "customers");
    return places?.x.length === customers && (!plan || flat.some((trace) => trace.mode === "lines" && trace.x[1]));
};
"""


@contextmanager
def app(cold: bool = False) -> Iterator[str]:
    """A `cold` app starts as after installing: it has no kernels, and compiles them as it would for a user."""
    command = [sys.executable, "-u", "-c", "from workbench.cli.main import main; main()", "app", "--headless"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        own = {"NUMBA_CACHE_DIR": home, "WORKBENCH_NO_WARMUP": ""} if cold else {"WORKBENCH_NO_WARMUP": "1"}
        environment = {**os.environ, "WORKBENCH_HOME": home, **own}
        with subprocess.Popen([*command, "--port", "0"], env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield next(found[0] for line in server.stdout or () if (found := re.search(r"http://\S+", line)))
            finally:
                server.kill()


def profile(browser: Browser) -> BrowserContext:
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(120_000)
    context.add_init_script(HELPERS)
    return context


def report(title: str, times: Sequence[float]) -> None:
    print(f"{title}: median {statistics.median(times):.2f} s, worst {max(times):.2f} s of {len(times)}", flush=True)


def drag(page: Page, pixels: int) -> float:
    """The old run turns into a line named after the old HMCR, in the same redraw that brings the new run's curve."""
    page.wait_for_timeout(1000)
    old = re.findall(r"hmcr=([\d.]+)", page.url)[0]
    box = page.get_by_role("slider", name="HMCR").first.locator("../..").bounding_box()
    assert box is not None, "the slider is not on screen"
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=4)
    page.evaluate(f"after('pointerup', [() => curve('HMCR {old}, cut off') && curve('Best')], {NEVER * 1000})")
    page.mouse.up()
    return float(page.evaluate("delays")[0])


def time_slider(browser: Browser, options: argparse.Namespace) -> None:
    with app() as url, profile(browser) as context:
        for tabs in sorted(options.tabs):
            while len(context.pages) < tabs:
                page = context.new_page()
                page.goto(f"{url}/?case={options.case}&algorithm={options.algorithm}&time_limit=3600")
                page.evaluate("when(() => curve('Best'))")
            times = [drag(page, 16 if move % 2 else -17) for move in range(options.moves)]
            report(f"{tabs} running, {sum(delay >= NEVER for delay in times)} drags lost", times)


def generated_file(model: str, customers: int, globe: bool, seed: int) -> Any:
    """On the globe, the generator's square lies over central Europe."""
    import workbench as wb
    from workbench.export.cases import case_zip
    from workbench.reading.finishing import editable_case

    sites = {size.name: 50 for size in wb.generate(model).spec.sizes if size.name in ("depots", "warehouses")}
    case = wb.generate(model, seed=seed, customers=customers, **sites)
    tables = dict(case.tables)
    for name, table in tables.items():
        if globe and "x" in table:
            tables[name] = table.assign(lat=45 + table["y"] / 12, lon=5 + table["x"] / 8).drop(columns=["x", "y"])
    content = case_zip(editable_case(case.spec, tables, case.settings, case.name))
    return {"name": f"{case.name}-{globe}.zip", "mimeType": "application/zip", "buffer": content}


def map_delays(page: Page, url: str, file: Any, customers: int) -> list[float]:
    page.goto(f"{url}/data")
    page.get_by_role("button", name="Solve this case").wait_for()
    page.wait_for_timeout(1500)
    page.evaluate(f"after('change', [() => mapped('data-map', {customers})])")
    page.locator("input[type=file]").set_input_files(file)
    uploaded = page.evaluate("delays")
    page.wait_for_timeout(1500)
    page.evaluate(f"after('pointerup', [false, true].map((plan) => () => mapped('map', {customers}, plan)))")
    page.get_by_role("link", name="Solve").click()
    solving = page.evaluate("delays")
    return [*uploaded, *solving]


def time_map(browser: Browser, options: argparse.Namespace) -> None:
    """Each case is new to the app. A small one goes first, as kernels and scripts load with a model's first run."""
    with app() as url, profile(browser) as context:
        for model, globe in product(options.model, (False, True)):
            times = []
            for seed, customers in enumerate([100, *[options.customers] * options.repeats]):
                with context.new_page() as page:
                    times.append(map_delays(page, url, generated_file(model, customers, globe, seed), customers))
            steps = ("upload to map", "Solve to map", "Solve to a plan on the map")
            for step, delays in zip(steps, zip(*times[1:], strict=True), strict=True):
                report(f"{model}, {'lat and lon' if globe else 'x and y'}, {step}", delays)


def start_delays(browser: Browser) -> Iterator[float]:
    """The curve moves once it has gone past the filling of the memory, and on from there."""
    with profile(browser) as context:
        page, started = context.new_page(), time.perf_counter()
        with app(cold=True) as url:
            page.goto(url, wait_until="commit")
            page.wait_for_function("() => window.when")
            for test in ("document.querySelector('.st-key-run-state')", "curve('Best')?.x.at(-1) > 1000"):
                page.evaluate(f"when(() => {test})")
                yield time.perf_counter() - started


def time_start(browser: Browser, options: argparse.Namespace) -> None:
    screen, curve = zip(*(list(start_delays(browser)) for _ in range(options.repeats)), strict=True)
    report("To the first screen", screen)
    report("To a moving curve", curve)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    measures = {"slider": time_slider, "map": time_map, "start": time_start}
    parser.add_argument("measure", choices=measures, nargs="?", default="slider")
    parser.add_argument("--tabs", type=int, nargs="+", default=[1, 8], help="how many tabs are running")
    parser.add_argument("--moves", type=int, default=20)
    parser.add_argument("--case", default="malaysia-routes", help="a sample with one objective")
    parser.add_argument("--algorithm", default="hybrid", help="one that has HMCR")
    parser.add_argument("--customers", type=int, default=2000)
    parser.add_argument("--model", nargs="+", default=["location-routing", "network-design"])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        measures[options.measure](browser, options)


if __name__ == "__main__":
    main()
