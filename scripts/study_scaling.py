"""Measure how studies scale. Run it on a quiet machine with two or more cores:

    python scripts/study_scaling.py [--seconds 30] [--runs 10000]

Speed-up is that of whole commands, start-up included. Two independent processes that each do half of the study
show what the machine allows. Memory is the peak of the command and its workers together.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

COMPARE = [sys.executable, "-c", "from workbench.cli.main import main; main()", "compare", "--fresh", "--json"]
REPLICATES = 40


def command(case: str, algorithm: str, replicates: int, evaluations: int, workers: int, seed: int = 1) -> list[str]:
    options = {"algorithms": algorithm, "replicates": replicates, "evaluations": evaluations, "workers": workers}
    return [*COMPARE, case, f"--seed={seed}", *(f"--{name}={value}" for name, value in options.items())]


def timed(*commands: list[str]) -> float:
    """Seconds until all the commands, started together, have ended."""
    start = time.perf_counter()
    processes = [subprocess.Popen(words, stdout=subprocess.DEVNULL) for words in commands]
    codes = [process.wait() for process in processes]
    if any(codes):
        sys.exit(f"A study failed, with exit codes {codes}.")
    return time.perf_counter() - start


def speed_up(case: str, seconds: float) -> None:
    trial = json.loads(subprocess.check_output(command(case, "hybrid", 3, 20_000, 1)))  # this compiles the kernels too
    evaluations = max(1, round(20_000 * seconds / REPLICATES / trial["summary"][0]["seconds"]))
    half = REPLICATES // 2
    one, two = (timed(command(case, "hybrid", REPLICATES, evaluations, workers)) for workers in (1, 2))
    apart = timed(*(command(case, "hybrid", half, evaluations, 1, seed) for seed in (1, 1 + half)))
    print(f"{REPLICATES} runs of hybrid on {case}, {evaluations:,} evaluations each")
    print(f"  one worker                 {one:6.1f} s")
    print(f"  two workers                {two:6.1f} s   speed-up {one / two:.2f}")
    print(f"  two independent processes  {apart:6.1f} s   speed-up {one / apart:.2f}")


def peak_memory(case: str, runs: int) -> None:
    start, peak = time.perf_counter(), 0
    study = psutil.Popen(command(case, "hs", runs, 200, 2), stdout=subprocess.DEVNULL)
    while study.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(process.memory_info().rss for process in (study, *study.children(recursive=True))))
        time.sleep(0.1)
    if study.returncode:
        sys.exit(f"The study failed, with exit code {study.returncode}.")
    print(f"{runs:,} runs of hs on {case}, 200 evaluations each, two workers")
    print(f"  peak resident memory       {peak / 1e6:6.0f} MB in {time.perf_counter() - start:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--case", default="malaysia-routes")
    parser.add_argument(
        "--seconds", type=float, default=30, help="Length of the timed study on one worker; 0 skips it."
    )
    parser.add_argument("--runs", type=int, default=10_000, help="Runs in the study of memory; 0 skips it.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        os.environ["WORKBENCH_HOME"] = home
        if options.seconds:
            speed_up(options.case, options.seconds)
        if options.runs:
            peak_memory(options.case, options.runs)


if __name__ == "__main__":
    main()
