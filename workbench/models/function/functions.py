"""The usual test functions. The least value of each is 0. All but Himmelblau's have it at the origin."""

import math

import numpy as np

from workbench.core.arrays import Floats


def sphere(x: Floats) -> float:
    return float(x @ x)


def rosenbrock(x: Floats) -> float:
    """Rosenbrock (1960), moved from 1, 1, ... to the origin."""
    z = x + 1
    return float((100 * (z[1:] - z[:-1] ** 2) ** 2 + x[:-1] ** 2).sum())


def rastrigin(x: Floats) -> float:
    """Rastrigin (1974). 10 − 10 cos 2πx is written as 20 sin² πx, which stays exact near the optimum."""
    return float((x**2 + 20 * np.sin(math.pi * x) ** 2).sum())


def ackley(x: Floats) -> float:
    """Ackley (1987)."""
    funnel, ripples = math.sqrt(x @ x / len(x)), np.cos(2 * math.pi * x).mean()
    return -20 * math.expm1(-0.2 * funnel) + (math.e - math.exp(ripples))


def himmelblau(x: Floats) -> float:
    """Himmelblau (1972). It has two genes, and four optima, of which one is at 3, 2."""
    return float((x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2)


FUNCTIONS = {function.__name__: function for function in (sphere, rosenbrock, rastrigin, ackley, himmelblau)}
