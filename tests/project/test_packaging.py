"""A wheel works away from the checkout: it holds the samples, the app's settings and every asset."""

import os
import re
import subprocess
import sys
import zipfile
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from threading import Timer

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
WORKBENCH = [sys.executable, "-u", "-m", "workbench"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The unpacked wheel, built from the source distribution. Python started in this folder imports it."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def files_in(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in paths if "__pycache__" not in path.parts}


def test_the_wheel_holds_every_module_asset_and_sample(site):
    assert not files_in(ROOT / "workbench") - files_in(site / "workbench")
    assert files_in(ROOT / "sample_data") == files_in(site / "workbench" / "sample_data")


def test_the_installed_package_finds_its_samples(site):
    script = "import workbench as wb; print(wb.load('classroom-routes').model); print(wb.__file__)"
    model, file = subprocess.check_output([sys.executable, "-c", script], cwd=site, text=True).splitlines()
    assert model == "location-routing"
    assert Path(file).is_relative_to(site)


def test_the_installed_app_finds_its_settings_and_serves_its_assets(site):
    """The app cannot start without its settings file."""
    command = [*WORKBENCH, "app", "--headless", "--port", "0"]
    environment = {**os.environ, "WORKBENCH_NO_WARMUP": "1"}
    with subprocess.Popen(command, cwd=site, env=environment, stdout=subprocess.PIPE, text=True) as server:
        watchdog = Timer(120, server.kill)
        watchdog.start()
        try:
            port = next((found[1] for line in server.stdout if (found := re.search(r"127\.0\.0\.1:(\d+)", line))), None)
            assert port, "The app ended before it gave its address."
            with closing(HTTPConnection("127.0.0.1", int(port))) as connection:
                connection.request("GET", "/workbench-assets/network.js")
                served = connection.getresponse().read()
        finally:
            watchdog.cancel()
            server.kill()
    assert served == (ROOT / "workbench" / "plots" / "assets" / "network.js").read_bytes()
