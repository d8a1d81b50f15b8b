"""Run hybrid against pymoo's NSGA-II on the same genes, and print the hypervolume of each front.

    python scripts/compare_pymoo.py [CASE] [--versus FIGURE] [--seconds 5] [--pymoo-seconds 50] [--seed 1]

Without CASE it generates one of cost-time, with 50 customers, 15 factories and 10 suppliers. A model's id for CASE
generates one of 500 customers. Times are CPU seconds. It needs the extra `bench`.
"""

import argparse
import time
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover

import workbench as wb
from workbench.algorithms.pareto import Archive, Box
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.kernels import clock
from workbench.core.kernels.clock import search_time
from workbench.models import MODELS
from workbench.models.cost_time.problem import CostTime
from workbench.plots.fronts import points

POPULATION = 200


class Choices(Problem):
    """The model's genes, repaired and costed by the workbench's compiled evaluation."""

    def __init__(self, case: Case) -> None:
        self.archive, self.genes, self.names = Archive(1000), case.problem.measured(), case.spec.objectives
        self.free = np.arange(len(self.genes.upper))
        if isinstance(problem := case.problem, CostTime):  # every open bit stays at 1
            self.archive, factories = problem.front(), len(problem.factories)
            self.free = np.r_[:factories, 2 * factories : len(self.free)]
        lower, upper = self.genes.lower[self.free], self.genes.upper[self.free]
        super().__init__(n_var=len(self.free), n_obj=2, n_ieq_constr=1, xl=lower, xu=upper)

    def drawn(self, count: int, rng: np.random.Generator) -> Floats:
        whole = self.genes.integer[self.free]
        values = rng.uniform(self.xl, self.xu + whole, (count, self.n_var))
        return np.where(whole, np.floor(values), values)

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        vectors = np.ones((len(x), len(self.genes.upper)))
        vectors[:, self.free] = x
        out["F"], out["G"] = np.zeros((len(x), 2)), np.zeros((len(x), 1))
        for row, vector in enumerate(vectors):
            score, feasible = self.genes.evaluate(vector)
            if feasible:
                figures = self.genes.figures()
                out["F"][row] = point = [figures[name] for name in self.names]
                self.archive.offer(point, partial(self.genes.decode, vector))
            else:
                out["G"][row] = score


class RandomReset(Mutation):
    """One gene in each child is drawn anew, on average. Genes name sites, so near values are not alike."""

    def _do(self, problem: Choices, x: Floats, *args: Any, random_state: np.random.Generator, **kwargs: Any) -> Floats:
        drawn = problem.drawn(len(x), random_state)
        return np.where(random_state.random(x.shape) < 1 / problem.n_var, drawn, x)


def run_pymoo(case: Case, seconds: float, seed: int) -> tuple[Floats, Floats, int]:
    """Its last front, an archive of all that it met, and its number of evaluations."""
    choices = Choices(case)
    first = choices.drawn(POPULATION, np.random.default_rng(seed))
    algorithm = NSGA2(POPULATION, first, crossover=UniformCrossover(), mutation=RandomReset())
    algorithm.setup(choices, termination=NoTermination(), seed=seed)
    end = search_time() + seconds
    algorithm.next()
    while search_time() < end and algorithm.has_next():
        algorithm.next()
    return algorithm.opt.get("F"), choices.archive.points, algorithm.evaluator.n_eval


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?")
    parser.add_argument("--versus")
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--pymoo-seconds", type=float, default=50.0)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    if given.case in MODELS:
        case = wb.generate(given.case, customers=500)
    else:
        case = wb.load(given.case) if given.case else wb.generate("cost-time", customers=50, factories=15, suppliers=10)
    case = case.edit(versus=given.versus) if given.versus else case
    if not case.spec.objectives:
        parser.error(f"{case.name} has one objective. Give --versus.")
    clock.now = time.process_time
    steps = list(wb.run(case, "hybrid", seed=given.seed, time_limit=given.seconds))
    five = next((f"{step.seconds:.2f} s" for step in steps if len(points(step)) >= 5), "no time")
    result = steps[-1].result()
    last, met, evaluations = run_pymoo(case, given.pymoo_seconds, given.seed)
    problem = case.problem if isinstance(case.problem, CostTime) else None
    box = problem.box if problem else Box.around(np.vstack([points(result), met]))
    print(f"{case.name}, seed {given.seed}; reference point {np.round(box.reference, 2)}; five points after {five}")
    print(f"{'':<28}{'seconds':>8}{'evaluations':>13}{'points':>8}{'hypervolume':>13}" + "  LP-metric" * bool(problem))
    for name, seconds, count, front in (
        ("hybrid", given.seconds, result.evaluations, points(result)),
        ("pymoo NSGA-II, last front", given.pymoo_seconds, evaluations, last),
        ("pymoo NSGA-II, all it met", given.pymoo_seconds, evaluations, met),
    ):
        quality = f"{box.hypervolume(front):>13.6f}" + (f"{problem.deviation(front).min():>11.6f}" if problem else "")
        print(f"{name:<28}{seconds:>8g}{count:>13,}{len(front):>8,}{quality}")


if __name__ == "__main__":
    main()
