"""How near `hybrid` comes to the proved fronts in tests/reference. The referee checks every plan.

    python scripts/front_excess.py [SECONDS] [SEEDS]

At each proved point, the excess is that of the cheapest plan whose figure is at most 0.5% above the point's.
"""

import runpy
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import workbench as wb
from workbench.core.kernels import clock
from workbench.plots.fronts import points

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"


def main(seconds: float = 10, seeds: float = 1) -> None:
    clock.now = time.process_time  # the budget counts CPU seconds, whatever else the machine does
    referee = runpy.run_path(str(REFERENCE / "referee.py"))
    for file in sorted(REFERENCE.glob("decisions/fronts/*.csv")):
        name, figure, _ = file.name.split(".")
        folder, proved = next(REFERENCE.glob(f"*/{name}")), pd.read_csv(file).to_numpy()
        case = wb.load(folder).edit(versus=figure)
        for seed in range(1, int(seeds) + 1):
            result = wb.solve(case, seed=seed, time_limit=seconds)
            referee["judge"](referee["read"](folder, [f"versus={figure}"]), result.to_dict())
            costs, figures = points(result).T
            excess = np.array([costs.min(where=figures <= 1.005 * y, initial=np.inf) / x - 1 for x, y in proved])
            mean, most = excess.clip(min=0).mean(), excess.max()
            print(f"{name}, {figure}, seed {seed}: {len(costs)} plans, mean excess {mean:.3%}, most {most:.3%}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
