"""Measure what the harmony memory adds to each `hybrid`, on the hard samples and at equal evaluations.

    python scripts/memory_effects.py [--only SAMPLE] [--seeds 10] [--effort 1]

HMCR 0 recalls nothing, and HMS 1 remembers only one harmony. Each is compared with the defaults by Mann and Whitney's
test, two-sided. Gaps are to the sample's best known value.
"""

import argparse
from typing import Any

import numpy as np
from hard_samples import SECOND
from scipy.stats import mannwhitneyu

import workbench as wb
from workbench.reading.samples import best_known

WITHOUT = {"HMCR 0": {"hmcr": 0}, "HMS 1": {"hms": 1}}


def report(name: str, evaluations: int, seeds: int) -> None:
    case = wb.load(name)
    known = best_known(case)
    assert known is not None

    def gaps(**parameters: Any) -> list[float]:
        runs = (wb.solve(case, seed=seed + 1, evaluations=evaluations, **parameters) for seed in range(seeds))
        return [100 * case.spec.gap(run.objective, known) for run in runs]

    usual = gaps()
    print(f"{name}, {evaluations:,} evaluations: mean gap {np.mean(usual):.3g}%, least {min(usual):.3g}%", flush=True)
    for title, parameters in WITHOUT.items():
        other = gaps(**parameters)
        p = mannwhitneyu(usual, other).pvalue
        print(f"    {title}: {np.mean(other):.3g}%, least {min(other):.3g}%, p = {p:.2g}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=SECOND, action="append", help="a hard sample; by default all")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--effort", type=int, default=1, help="of each run, in about seconds")
    given = parser.parse_args()
    for name in given.only or SECOND:
        report(name, given.effort * SECOND[name], given.seeds)


if __name__ == "__main__":
    main()
