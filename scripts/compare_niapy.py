"""Count the harmonies a second of `hs` and of NiaPy's harmony search, on one inventory-location case.

    python scripts/compare_niapy.py [--customers 100] [--seconds 3] [--seeds 3]

Both call the same compiled evaluation. It needs the extra `bench`.
"""

import argparse
import statistics
import time

import numpy as np
from niapy.algorithms.basic import HarmonySearch
from niapy.problems import Problem
from niapy.task import Task

import workbench as wb
from workbench.algorithms.parameters import HMS
from workbench.core.arrays import Floats
from workbench.core.case import Case


class Genes(Problem):
    """NiaPy's variables are continuous, so each whole value of a gene gets an interval."""

    def __init__(self, case: Case) -> None:
        self.genes = case.problem.encoding(None)
        super().__init__(len(self.genes.upper), self.genes.lower, self.genes.upper + 0.999)

    def _evaluate(self, x: Floats) -> float:
        return self.genes.evaluate(np.floor(x))[0]


def niapy_rate(case: Case, seconds: float, seed: int) -> float:
    task, algorithm = Task(Genes(case)), HarmonySearch(int(HMS.default), seed=seed)
    start = time.perf_counter()
    task.stopping_condition = lambda: time.perf_counter() - start >= seconds
    algorithm.run(task)
    return task.evals / (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--customers", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=3.0)
    parser.add_argument("--seeds", type=int, default=3, help="how many")
    given = parser.parse_args()
    case, ours, theirs = wb.generate("inventory-location", customers=given.customers), [], []
    for seed in range(1, given.seeds + 1):
        result = wb.solve(case, "hs", seed=seed, time_limit=given.seconds)
        ours.append(result.evaluations / result.seconds)
        theirs.append(niapy_rate(case, given.seconds, seed))
    hs, niapy = statistics.mean(ours), statistics.mean(theirs)
    print(
        f"{Genes(case).dimension} genes. Harmonies a second: hs {hs:,.0f}, NiaPy {niapy:,.0f}; ratio {hs / niapy:.0f}"
    )


if __name__ == "__main__":
    main()
