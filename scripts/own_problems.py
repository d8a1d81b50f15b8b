"""Measure the general algorithms on fronts, constraints and a tour, and a variant beside its model.

    python scripts/own_problems.py fronts | sliders | constraints | tour | variants [--seeds 15]

`fronts` and `constraints` compare with pymoo's NSGA-II and DE at their defaults. `tour` also proves the optimum.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array, csgraph
from scipy.stats import kruskal, mannwhitneyu

import workbench as wb
from workbench.core.distances import unit_vectors
from workbench.models.function.functions import tour as tour_length

EVALUATIONS = 10_000
SLIDERS = {"hmcr": (0.8, 0.98), "par": (0.3, 0.9), "hms": (30, 200), "bandwidth": (0.005, 0.05, 0.5)}


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def volume(points: Any) -> float:
    return float(moocore.hypervolume(points, ref=[1.1, 1.1]))


def our_volume(name: str, algorithm: str, seed: int, **parameters: Any) -> tuple[float, float]:
    case = wb.load("zdt1", function=name)
    result, seconds = timed(lambda: wb.solve(case, algorithm, seed=seed, evaluations=EVALUATIONS, **parameters))
    return volume([list(point.figures.values()) for point in result.front]), seconds


def fronts(seeds: range) -> None:
    for name in ("zdt1", "zdt2", "zdt3"):
        rival = partial(minimize, get_problem(name), NSGA2(), ("n_eval", EVALUATIONS))
        theirs = [timed(partial(rival, seed=seed)) for seed in seeds]
        usual, seconds = np.median([(volume(found.F), seconds) for found, seconds in theirs], axis=0)
        print(f"{name}: pymoo {usual:.4f} in {seconds:.2f} s")
        for algorithm in ("nsga2", "mohs"):
            ours, seconds = np.median([our_volume(name, algorithm, seed) for seed in seeds], axis=0)
            print(f"  {algorithm} {ours:.4f}, {ours / usual:.1%} of it, in {seconds:.2f} s")


def sliders(seeds: range) -> None:
    for name in ("zdt1", "zdt2", "zdt3"):
        for slider, values in SLIDERS.items():
            samples = [[our_volume(name, "mohs", seed, **{slider: value})[0] for seed in seeds] for value in values]
            print(f"{name} {slider} {values}: {np.median(samples, axis=1).round(3)}, p {kruskal(*samples).pvalue:.1g}")


def g06(x: Any) -> list[float]:
    """The objective and then the constraints, here and in the next two (Liang et al. 2006; Coello Coello 2000)."""
    value = (x[0] - 10) ** 3 + (x[1] - 20) ** 3
    return [value, 100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81]


def spring(x: Any) -> list[float]:
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4) or 1e-12) + 1 / (5108 * wire**2)
    deflection, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
    return [(turns + 2) * coil * wire**2, 1 - deflection, shear - 1, 1 - surge, (wire + coil) / 1.5 - 1]


def beam(x: Any) -> list[float]:
    weld, length, height, width = x
    radius = np.hypot(length, weld + height) / 2
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsion = 6000 / (np.sqrt(2) * weld * length), 6000 * (14 + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 196 * (1 - height / 28 * np.sqrt(30 / 48))
    bar = 0.04811 * height * width * (14 + length)
    stresses = [shear - 13600, 504000 / (width * height**2) - 30000, 6000 - buckling]
    sizes = [weld - width, 0.10471 * weld**2 + bar - 5, 0.125 - weld, 2.1952 / (height**3 * width) - 0.25]
    return [1.10471 * weld**2 * length + bar, *stresses, *sizes]


def constraints(seeds: range) -> None:
    for terms, lower, upper, count in (
        (g06, [13, 0], [100, 100], 2),
        (spring, [0.05, 0.25, 2], [2, 1.3, 15], 4),
        (beam, [0.1] * 4, [2, 10, 10, 2], 7),
    ):
        parts = [lambda x, terms=terms, at=at: terms(x)[at] for at in range(count + 1)]
        case = wb.problem(parts[0], lower, upper, constraints=lambda x, terms=terms: terms(x)[1:])
        ours = [wb.solve(case, "de", seed=seed, evaluations=EVALUATIONS).objective for seed in seeds]
        rival = FunctionalProblem(len(lower), parts[0], constr_ieq=parts[1:], xl=np.array(lower), xu=np.array(upper))
        found = [minimize(rival, DE(), ("n_eval", EVALUATIONS), seed=seed).F for seed in seeds]
        theirs = [np.inf if value is None else value[0] for value in found]
        worse = mannwhitneyu(ours, theirs, alternative="greater").pvalue
        print(f"{terms.__name__}: de is feasible in all runs; median {np.median(ours):.8g}, worst {max(ours):.8g}")
        print(f"  pymoo {np.median(theirs):.8g}, worst {max(theirs):.8g}; p that de is worse {worse:.2g}")


def shortest_tour(case: wb.Case) -> float:
    """Dantzig, Fulkerson and Johnson (1954): two legs at each town, and forbid subtours until none is left."""
    towns = unit_vectors(case.tables["towns"][["lat", "lon"]].to_numpy())
    first, second = np.triu_indices(len(towns), 1)
    lengths = [tour_length(towns, np.array(leg)) / 2 for leg in zip(first, second, strict=True)]
    rules = [LinearConstraint([(first == town) | (second == town) for town in range(len(towns))], 2, 2)]
    while True:
        found = milp(lengths, constraints=rules, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
        legs = coo_array((found.x.round(), (first, second)), shape=(len(towns),) * 2).toarray()
        count, parts = csgraph.connected_components(legs, directed=False)
        if count == 1:
            return float(found.x.round() @ lengths)
        rules.append(LinearConstraint([(parts[first] == at) != (parts[second] == at) for at in range(count)], lb=2))


def tour(seeds: range) -> None:
    case = wb.load("germany-tour")
    print(f"The optimum is {(optimum := shortest_tour(case)):.6f} km.")
    gaps = [wb.solve(case, "sa", seed=seed, evaluations=100_000).objective / optimum - 1 for seed in seeds]
    print(f"sa is {np.median(gaps):.2%} above it in the median, and {max(gaps):.2%} at worst.")


def variants(seeds: range) -> None:
    for name in (
        "malaysia-routes",
        "poland-network",
        "chile-inventory",
        "iran-factories",
        "france-greenfield",
        "sohrabi-suppliers",
    ):
        case = wb.load(name)
        figures = wb.solve(case, "hs", evaluations=2_000).figures
        figure = "mean_distance" if "mean_distance" in figures else next(iter(figures))
        variant = wb.variant(case, objective=lambda c, figure=figure: c.cost + 0 * c.figures[figure])
        runs = [
            [wb.solve(each, "hs", seed=seed, evaluations=EVALUATIONS) for each in (case, variant)] for seed in seeds
        ]
        speed = np.median([own.seconds / varied.seconds for own, varied in runs])
        same = sum(own.plan == varied.plan for own, varied in runs)
        print(f"{name}, reading {figure}: {speed:.2f} of the speed; the same plan in {same} of {len(runs)} runs")


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (fronts, sliders, constraints, tour, variants)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--seeds", type=int, default=15)
    given = parser.parse_args()
    measures[given.measure](range(1, given.seeds + 1))
