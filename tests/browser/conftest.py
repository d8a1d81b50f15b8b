"""One app for all browser tests. A page can reach nothing but the app."""

import os
import re
import shutil
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 120  # seconds for any one condition; a cold start compiles kernels
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
NO_OTHER_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@pytest.fixture(scope="session")
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Browser tests need Chromium on PATH.")
    return path


@pytest.fixture(scope="module")
def browser(chromium):
    """For one file at a time: playwright keeps an event loop running, which would upset later tests that start one."""
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET, NO_OTHER_HOSTS])


@pytest.fixture(scope="session")
def app_home(tmp_path_factory):
    """The app's WORKBENCH_HOME, and the folder that it is started in."""
    return tmp_path_factory.mktemp("app")


class Server:
    """`workbench app` on 127.0.0.1, started in its WORKBENCH_HOME."""

    def __init__(self, home, *options):
        self.home, self.options, self.url = home, options, "http://127.0.0.1:0"

    def __enter__(self):
        log = self.home / "app.log"
        environment = {**os.environ, "WORKBENCH_HOME": str(self.home), "WORKBENCH_NO_WARMUP": "1"}
        command = [sys.executable, "-c", "from workbench.cli.main import main; main()", "app", "--headless"]
        command += ["--port", str(urlsplit(self.url).port), *self.options]
        with log.open("w") as output:
            self.process = subprocess.Popen(command, cwd=self.home, env=environment, stdout=output, stderr=output)
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"http://127\.0\.0\.1:\d+(?=\s)", log.read_text())):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.__exit__()
                pytest.fail(log.read_text())
            time.sleep(0.1)
        self.url = found[0]
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def restart(self, page):
        """On the same port. It returns when the open page has connected again."""
        self.__exit__()
        with page.expect_websocket():
            self.__enter__()


@pytest.fixture(scope="session")
def app_url(chromium, app_home):
    with Server(app_home) as server:
        yield server.url


@pytest.fixture(scope="module")
def shared_server(chromium, tmp_path_factory):
    """One that a test may restart."""
    with Server(tmp_path_factory.mktemp("shared"), "--shared") as server:
        yield server


@pytest.fixture(scope="module")
def profile(browser):
    """Tests share the browser's cache, which spares each of them the loading of Streamlit and plotly."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE * 1000)
    return context


@pytest.fixture
def new_page(profile):
    """Opens tabs. The test fails if one of them throws, opens a dialog or asks for anything from outside."""
    faults = []

    def requested(request):
        address = urlsplit(request.url)
        if address.scheme in ("http", "https") and address.hostname != "127.0.0.1":
            faults.append(f"outside request: {request.url}")

    def open_tab():
        tab = profile.new_page()
        tab.on("request", requested)
        tab.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        tab.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        return tab

    yield open_tab
    for tab in profile.pages:
        tab.close()
    assert not faults


@pytest.fixture
def page(new_page):
    return new_page()
