import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from workbench.cli.main import build

SHARED = Path(__file__).resolve().parents[2] / "shared"
BROWSER_TESTS = Path(__file__).parent / "browser"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(BROWSER_TESTS):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def scratch_home(tmp_path_factory, monkeypatch):
    """No test sees the user's store, or another test's."""
    monkeypatch.setenv("WORKBENCH_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "referee.py").is_file():
        pytest.skip("the reference data are not beside this checkout")
    return SHARED


@pytest.fixture
def referee(shared, tmp_path):
    """Have a result recomputed by a program that shares no code with the product."""

    def judge(case_path, result, *case_settings):
        file = tmp_path / "refereed.json"
        file.write_text(json.dumps(result if isinstance(result, dict) else result.to_dict()))
        command = [sys.executable, shared / "referee.py", case_path, file, *case_settings]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False)
        assert verdict.returncode == 0, verdict.stderr

    return judge


@pytest.fixture
def cli():
    """Run a command in this process. An error that would be a traceback fails the test."""
    return lambda *words: CliRunner().invoke(build(), [str(word) for word in words], catch_exceptions=False)
