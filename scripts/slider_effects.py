"""Test whether each slider matters in each model's opening: does an end of the slider change the final objective?

    python scripts/slider_effects.py [--only MODEL] [--seeds 10]

The end farther from the slider's start is tried first, and the other only if that one makes no clear difference.
The test is Mann and Whitney's, two-sided. Gaps are to the sample's best known value.
"""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

import workbench as wb
from workbench.core.parameter import Opening, Parameter
from workbench.models import MODELS, get_model
from workbench.reading.samples import best_known
from workbench.ui.live.controls import is_ladder, ladder, lowest

SIGNIFICANT = 0.01


def ends(slider: Parameter) -> list[float]:
    """The slider's two ends on screen, the farther in value first."""
    positions = ladder(slider) if is_ladder(slider) else [lowest(slider), slider.high]
    return sorted((positions[0], positions[-1]), key=lambda end: -abs(end - slider.default))


def report(opening: Opening, seeds: int) -> None:
    case = wb.load(opening.sample)
    known = best_known(case)
    assert known is not None

    def gaps(moved: Mapping[str, float]) -> list[float]:
        options: dict[str, Any] = {"evaluations": opening.evaluations, **opening.parameters, **moved}
        runs = (wb.solve(case, opening.algorithm, seed=seed + 1, **options) for seed in range(seeds))
        return [case.spec.gap(run.objective, known) for run in runs]

    first = gaps({})
    print(f"{opening.sample}, {opening.algorithm}: mean gap {np.mean(first):.2%}", flush=True)
    for slider in case.spec.algorithm(opening.algorithm).with_defaults(**opening.parameters).parameters:
        for end in ends(slider):
            moved = gaps({slider.name: end})
            p = mannwhitneyu(first, moved).pvalue
            print(f"    {slider.name} {slider.default} to {end}: {np.mean(moved):.2%}, p = {p:.2g}", flush=True)
            if p < SIGNIFICANT:
                break


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=MODELS, action="append", help="a model; by default all")
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()
    for model in given.only or MODELS:
        if opening := get_model(model).guide.opening:
            report(opening, given.seeds)


if __name__ == "__main__":
    main()
