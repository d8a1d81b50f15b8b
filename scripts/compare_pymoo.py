"""Run hybrid against pymoo's NSGA-II on a cost-time case, and print the hypervolume of each front.

    python scripts/compare_pymoo.py [CASE] [--seconds 5] [--pymoo-seconds 50] [--seed 1]

Without CASE it generates one of 50 customers, 15 factories and 10 suppliers. It needs the extra `bench`.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.sampling.rnd import IntegerRandomSampling

import workbench as wb
from workbench.core.arrays import Floats, Ints
from workbench.core.kernels.clock import search_time
from workbench.models.cost_time.problem import CostTime
from workbench.plots.fronts import points

POPULATION = 200


class Choices(Problem):
    """A supplier for each factory and a factory for each customer, costed by the workbench's compiled evaluation."""

    def __init__(self, problem: CostTime) -> None:
        self.archive = problem.front()
        self.genes = problem.encoding()
        factories = len(problem.factories)
        self.free = np.r_[:factories, 2 * factories : len(self.genes.upper)]  # every open bit stays at 1
        super().__init__(n_var=len(self.free), n_obj=2, xl=0, xu=self.genes.upper[self.free], vtype=int)

    def _evaluate(self, x: Ints, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        vectors = np.ones((len(x), len(self.genes.upper)))
        vectors[:, self.free] = x
        out["F"] = np.empty((len(x), 2))
        for row, vector in enumerate(vectors):
            self.genes.evaluate(vector)
            out["F"][row] = point = self.genes.cost, self.genes.time
            self.archive.offer(point, partial(self.genes.decode, vector))


class RandomReset(Mutation):
    """One gene in each child is drawn anew, on average. Genes name sites, so near values are not alike."""

    def _do(self, problem: Choices, x: Ints, *args: Any, random_state: np.random.Generator, **kwargs: Any) -> Ints:
        drawn = random_state.integers(problem.xu.astype(int) + 1, size=x.shape)
        return np.where(random_state.random(x.shape) < 1 / problem.n_var, drawn, x)


def run_pymoo(problem: CostTime, seconds: float, seed: int) -> tuple[Floats, Floats, int]:
    """Its last front, an archive of all that it met, and its number of evaluations."""
    choices = Choices(problem)
    algorithm = NSGA2(POPULATION, IntegerRandomSampling(), crossover=UniformCrossover(), mutation=RandomReset())
    algorithm.setup(choices, termination=NoTermination(), seed=seed)
    end = search_time() + seconds
    algorithm.next()
    while search_time() < end and algorithm.has_next():
        algorithm.next()
    return algorithm.opt.get("F"), choices.archive.points, algorithm.evaluator.n_eval


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?")
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--pymoo-seconds", type=float, default=50.0)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    case = wb.load(given.case) if given.case else wb.generate("cost-time", customers=50, factories=15, suppliers=10)
    if not isinstance(problem := case.problem, CostTime):
        parser.error(f"{case.name} is a {case.model} case, not a cost-time one.")
    result = wb.solve(case, "hybrid", seed=given.seed, time_limit=given.seconds)
    last, met, evaluations = run_pymoo(problem, given.pymoo_seconds, given.seed)
    cost, time = problem.box.reference
    print(f"{case.name}, seed {given.seed}; reference point: cost {cost:,.0f}, time {time:,.0f}")
    print(f"{'':<28}{'seconds':>8}{'evaluations':>13}{'points':>8}{'hypervolume':>13}{'LP-metric':>11}")
    for name, seconds, count, front in (
        ("hybrid", given.seconds, result.evaluations, points(result)),
        ("pymoo NSGA-II, last front", given.pymoo_seconds, evaluations, last),
        ("pymoo NSGA-II, all it met", given.pymoo_seconds, evaluations, met),
    ):
        quality = f"{problem.box.hypervolume(front):>13.6f}{problem.deviation(front).min():>11.6f}"
        print(f"{name:<28}{seconds:>8g}{count:>13,}{len(front):>8,}{quality}")


if __name__ == "__main__":
    main()
