"""Time the app from a slider's move to the new run's curve on screen, alone and beside other running tabs.

python scripts/app_latency.py [--tabs 1 8] [--moves 20] [--case NAME] [--algorithm ID]

It starts its own app and Chromium, on this machine only. Run it when nothing else is busy.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import BrowserContext, Page, sync_playwright

# The old run turns into a line named after the old value, in the same redraw that brings the new run's curve.
WATCH = """(old) => { window.delay = new Promise((resolve) => window.addEventListener("pointerup", (event) => {
    const chart = document.querySelector(".st-key-curve .live-chart");
    const drawn = (start) => !chart.drawing && chart.data.some((line) => line.name.startsWith(start) && line.y.length);
    const waited = () => performance.now() - event.timeStamp;
    const look = () => (drawn(old) && drawn("Best")) || waited() > 10000 ? resolve(waited()) : setTimeout(look, 5);
    look();
}, { once: true, capture: true })); }"""


@contextmanager
def app() -> Iterator[str]:
    command = [sys.executable, "-u", "-c", "from workbench.cli.main import main; main()", "app", "--headless"]
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "WORKBENCH_HOME": home, "WORKBENCH_NO_WARMUP": "1"}
        with subprocess.Popen([*command, "--port", "0"], env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield next(found[0] for line in server.stdout or () if (found := re.search(r"http://\S+", line)))
            finally:
                server.kill()


def open_tab(context: BrowserContext, address: str) -> Page:
    page = context.new_page()
    page.goto(address)
    page.wait_for_selector(".st-key-curve .scatterlayer .trace", state="attached")
    return page


def delays(page: Page, moves: int) -> Iterator[float]:
    """Drag HMCR to and fro, a second apart. Each delay is in seconds, from letting go; 10 means never."""
    slider = page.get_by_role("slider", name="HMCR").first.locator("../..")
    for move in range(moves):
        page.wait_for_timeout(1000)
        old = re.findall(r"hmcr=([\d.]+)", page.url)[0]
        box = slider.bounding_box()
        assert box is not None, "the slider is not on screen"
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + (16 if move % 2 else -17), y, steps=4)
        page.evaluate(WATCH, f"HMCR {old}:")
        page.mouse.up()
        yield page.evaluate("window.delay") / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tabs", type=int, nargs="+", default=[1, 8], help="how many tabs are running")
    parser.add_argument("--moves", type=int, default=20)
    parser.add_argument("--case", default="malaysia-routes", help="a sample with one objective")
    parser.add_argument("--algorithm", default="hybrid", help="one that has HMCR")
    options = parser.parse_args()
    with app() as url, sync_playwright() as playwright:
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(120_000)
        address = f"{url}/?case={options.case}&algorithm={options.algorithm}&time_limit=3600"
        for tabs in sorted(options.tabs):
            while len(context.pages) < tabs:
                open_tab(context, address)
            times = list(delays(context.pages[-1], options.moves))
            print(f"{tabs} running: median {statistics.median(times):.2f} s, worst {max(times):.2f} s of {len(times)}")


if __name__ == "__main__":
    main()
