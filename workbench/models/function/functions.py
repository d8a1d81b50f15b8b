"""The usual test functions. The least value of each of `FUNCTIONS` is 0: at the origin, but for Himmelblau's."""

import math

import numpy as np

from workbench.core.arrays import Floats, Ints
from workbench.core.distances import EARTH_RADIUS
from workbench.core.kernels.compiling import kernel

RADIUS = EARTH_RADIUS["km"]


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


def zdt1(x: Floats) -> tuple[float, float]:
    """Zitzler, Deb and Thiele (2000), as are the next two. On the front all genes but the first are 0. It is convex."""
    return x[0], (g := _height(x)) - math.sqrt(x[0] * g)


def zdt2(x: Floats) -> tuple[float, float]:
    """Its front is concave."""
    return x[0], (g := _height(x)) - x[0] ** 2 / g


def zdt3(x: Floats) -> tuple[float, float]:
    """Its front has five pieces."""
    return x[0], zdt1(x)[1] - x[0] * math.sin(10 * math.pi * x[0])


def _height(x: Floats) -> float:
    return 1 + 9 * float(x[1:].sum()) / (len(x) - 1)


@kernel
def tour(towns: Floats, order: Ints) -> float:
    """The kilometres of a round trip along great circles. `towns` are points on a globe of radius 1."""
    angle = 0.0
    for stop in range(len(order)):
        (x, y, z), (u, v, w) = towns[order[stop - 1]], towns[order[stop]]
        angle += 2 * math.asin(min(1.0, math.sqrt((x - u) ** 2 + (y - v) ** 2 + (z - w) ** 2) / 2))
    return RADIUS * angle


FRONTS = {function.__name__: function for function in (zdt1, zdt2, zdt3)}
FUNCTIONS = {function.__name__: function for function in (sphere, rosenbrock, rastrigin, ackley, himmelblau)}
