"""Compare the textbook algorithms with NiaPy's. Both sides call the same evaluation. It needs the extra `bench`.

    python scripts/compare_niapy.py [--customers 100] [--seconds 3] [--seeds 3]
    python scripts/compare_niapy.py --functions sphere rosenbrock rastrigin [--evaluations 5000] [--seeds 15]

The first counts the harmonies a second of `hs`, on one inventory-location case. The second compares the values and
processor times of `hs`, `de` and `pso` on test functions, with the workbench's default parameters on both sides.
"""

import argparse
import statistics
import time
from itertools import product
from typing import Any

import numpy as np
from niapy.algorithms.basic import DifferentialEvolution, HarmonySearch, ParticleSwarmAlgorithm
from niapy.problems import Problem
from niapy.task import Task
from niapy.util import repair

import workbench as wb
from workbench.algorithms.parameters import HMS
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.studies.statistics import rank_test


class Genes(Problem):
    """NiaPy's variables are continuous, so each whole value of a gene gets an interval."""

    def __init__(self, case: Case) -> None:
        self.genes = case.problem.encoding()
        super().__init__(len(self.genes.upper), self.genes.lower, self.genes.upper + 0.999)

    def _evaluate(self, x: Floats) -> float:
        return self.genes.evaluate(np.floor(x))[0]


class Function(Problem):
    def __init__(self, case: Case) -> None:
        self.genes = case.problem.encoding()
        super().__init__(len(self.genes.upper), self.genes.lower, self.genes.upper)

    def _evaluate(self, x: Floats) -> float:
        return self.genes.evaluate(x)[0]


def niapy_twin(name: str, values: Any, width: float, seed: int) -> Any:
    """NiaPy's algorithm with the same parameters. `width` is a gene's range."""
    if name == "hs":
        # NiaPy draws one number for a gene. Up to r_pa it is random, up to r_accept adjusted, and above that recalled.
        chance = 1 - values["hmcr"]
        rates = {"r_pa": chance, "r_accept": chance + values["hmcr"] * values["par"]}
        return HarmonySearch(values["hms"], b_range=values["bandwidth"] * width, seed=seed, **rates)
    if name == "de":
        return DifferentialEvolution(values["population"], values["weight"], values["crossover"], seed=seed)
    pulls, limit = (values[key] for key in ("cognitive", "social", "inertia")), values["max_velocity"] * width
    return ParticleSwarmAlgorithm(values["population"], *pulls, -limit, limit, repair.limit, seed=seed)


def on_function(case: Case, name: str, evaluations: int, seeds: int) -> str:
    wb.solve(case, name, evaluations=200)  # loads the kernels
    problem, rows = Function(case), []
    width = float(problem.upper[0] - problem.lower[0])
    for seed in range(1, seeds + 1):
        start = time.process_time()
        result = wb.solve(case, name, seed=seed, evaluations=evaluations)
        between = time.process_time()
        task = Task(problem, max_evals=evaluations)
        niapy_twin(name, result.parameters, width, seed).run(task)
        rows.append((result.objective, task.x_f, between - start, time.process_time() - between))
    ours, theirs, our_time, their_time = np.median(rows, axis=0)
    p = rank_test(*np.transpose(rows)[:2])
    return f"| {case.name} | `{name}` | {ours:.3g} | {theirs:.3g} | {p:.2g} | {our_time:.2f} | {their_time:.2f} |"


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
    parser.add_argument("--seeds", type=int, help="how many")
    parser.add_argument("--functions", nargs="+")
    parser.add_argument("--algorithms", nargs="+", default=["hs", "de", "pso"], choices=["hs", "de", "pso"])
    parser.add_argument("--evaluations", type=int, default=5000)
    given = parser.parse_args()
    if given.functions:
        print("| Function | Algorithm | Median | NiaPy's | p | Seconds | NiaPy's |")
        for function, name in product(given.functions, given.algorithms):
            print(on_function(wb.load(function), name, given.evaluations, given.seeds or 15), flush=True)
        return
    case, ours, theirs = wb.generate("inventory-location", customers=given.customers), [], []
    for seed in range(1, (given.seeds or 3) + 1):
        result = wb.solve(case, "hs", seed=seed, time_limit=given.seconds)
        ours.append(result.evaluations / result.seconds)
        theirs.append(niapy_rate(case, given.seconds, seed))
    hs, niapy = statistics.mean(ours), statistics.mean(theirs)
    print(
        f"{Genes(case).dimension} genes. Harmonies a second: hs {hs:,.0f}, NiaPy {niapy:,.0f}; ratio {hs / niapy:.0f}"
    )


if __name__ == "__main__":
    main()
