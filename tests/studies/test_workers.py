"""Runs give the same results wherever they are made, and a killed process costs no finished run."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

import workbench as wb
from workbench.studies.execution import pools
from workbench.studies.history import reopen
from workbench.studies.store import entries as store

WORKBENCH = [sys.executable, "-c", "from workbench.cli.main import main; main()"]
DASK = [sys.executable, "-m", "dask"]
PATIENCE = 180


@contextmanager
def started(*command):
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def timeless(study):
    return study.runs.drop(columns="seconds")


@pytest.mark.slow
def test_two_workers_give_the_results_of_one_with_a_notebooks_algorithm_too(routes):
    @wb.algorithm(wb.Parameter("draws", default=2, low=1, high=9, help=""))
    def guess(search, draws):
        while True:
            search.genes.evaluate(sum(search.genes.random() for _ in range(draws)) / draws)
            yield search.progress()

    kinds = {"scenarios": "demand +5%", "keep_sites": True, "lose_sites": True}  # searches, outages and rows of designs
    one, two = (wb.what_if(routes, ["hybrid", guess], **kinds, evaluations=50, workers=n, fresh=True) for n in (1, 2))
    assert two.reused == 0 and timeless(one).equals(timeless(two)) and one.scenarios.equals(two.scenarios)


def test_a_worker_that_dies_is_reported(routes):
    @wb.algorithm()
    def crash(search):
        yield os._exit(1)

    with pytest.raises(wb.WorkbenchError, match="worker process ended early"):
        wb.compare(routes, crash, replicates=2, workers=2)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_killed_study_resumes_without_repeating_or_losing_a_run(cli):
    words = ["compare", "classroom-routes", "--algorithms", "hs", "--replicates", 25, "--time-limit", 0.04, "--json"]
    with started(*WORKBENCH, *words, "--workers", 1) as process:
        wait_for(lambda: store.entries()["runs"].sum() >= 3)
        process.send_signal(signal.SIGKILL)
    before = reopen(1).to_dict()["runs"]
    after = json.loads(cli(*words, "--workers", 1).stdout)
    assert 3 <= len(before) == after["reused"] < 25 and after["runs"][: len(before)] == before
    assert [run["seed"] for run in after["runs"]] == list(range(1, 26))


@pytest.mark.slow
def test_a_dask_cluster_finishes_a_study_after_losing_a_worker(routes, tmp_path):
    pytest.importorskip("distributed")

    @wb.algorithm()
    def held(search):
        """Each worker signs in, and all runs but two wait until one of them has been killed."""
        (tmp_path / f"{os.getpid()}.worker").touch()
        while search.request.seed > 2 and not (tmp_path / "killed").exists():
            time.sleep(0.02)
        while True:
            search.genes.evaluate(search.genes.random())
            yield search.progress()

    deadline = time.monotonic() + PATIENCE

    def kill_one(study):
        assert time.monotonic() < deadline
        if study.records and len(list(tmp_path.glob("*.worker"))) == 2 and workers[0].poll() is None:
            workers[0].kill()
            workers[0].wait()
            (tmp_path / "killed").touch()

    file, local = tmp_path / "scheduler.json", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    with ExitStack() as stack:
        stack.enter_context(started(*DASK, "scheduler", "--port", 0, *local))
        worker = [*DASK, "worker", "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *local]
        workers = [stack.enter_context(started(*worker)) for _ in range(2)]
        address = json.loads(wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))
        study = wb.compare(routes, held, replicates=12, evaluations=100, scheduler=address["address"], watch=kill_one)
        assert workers[0].returncode is not None and workers[1].poll() is None
    assert timeless(study).equals(
        timeless(wb.compare(routes, held, replicates=12, evaluations=100, workers=1, fresh=True))
    )


@contextmanager
def lone_scheduler(folder):
    file, local = folder / "scheduler.json", ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    with started(*DASK, "scheduler", "--port", 0, "--no-dashboard", *local, "--scheduler-file", file) as process:
        text = wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text())
        yield process, json.loads(text)["address"]


@pytest.mark.slow
def test_a_study_says_when_its_cluster_has_no_workers_and_when_the_scheduler_is_lost(routes, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "WORKER_SECONDS", 2)
    with lone_scheduler(tmp_path) as (scheduler, address):
        with pytest.raises(wb.InputError, match="has no workers"):
            wb.compare(routes, "hs", evaluations=100, scheduler=address)
        command = [*WORKBENCH, "compare", "classroom-routes", "--algorithms", "hs", "--scheduler", address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as study:
            assert "has no workers" in study.stderr.readline()
            scheduler.kill()
            (message,) = study.stderr.read().splitlines()
    assert "no longer answers" in message and study.returncode == 1
