"""The Learn page's cases and presets. A test holds each preset to its claim on each of these cases."""

from collections.abc import Mapping
from typing import NamedTuple

EVALUATIONS = 2000
SAMPLES = ("classroom-routes", "poland-network", "classroom-inventory", "classroom-factories", "classroom-suppliers")
LANDSCAPES = ("himmelblau", "sphere", "rosenbrock", "rastrigin", "ackley", "classroom-warehouse")


class Preset(NamedTuple):
    title: str
    claim: str
    values: Mapping[str, Mapping[str, float]]  # by algorithm; any other algorithm switches to the first


PREMATURE = Preset(
    "Premature convergence",
    "Nothing new comes in, so the members grow alike and the search stalls early.",
    {
        "hs": {"hmcr": 1.0, "par": 0.0, "hms": 5, "bandwidth": 0.1},
        "ga": {"population": 5, "crossover": 1.0, "mutation": 0.0},
    },
)
RANDOM = Preset(
    "Random search",
    "With HMCR at 0 the memory is never used: it stays diverse, and good plans come only by luck.",
    {"hs": {"hmcr": 0.0, "par": 0.0, "hms": 8, "bandwidth": 0.1}},
)
BALANCE = Preset(
    "Good balance",
    "Most genes come from good plans and a few are new, so diversity falls while the plans improve.",
    {
        "hs": {"hmcr": 0.9, "par": 0.1, "hms": 8, "bandwidth": 0.1},
        "ga": {"population": 6, "crossover": 0.35, "mutation": 0.5},
    },
)
PRESETS = (PREMATURE, RANDOM, BALANCE)
