"""The factors of an experiment: parameters with levels or ranges, as the user gave them or else as is usual."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from workbench.algorithms.genetic import GENE_MUTATION
from workbench.core.algorithm import Algorithm
from workbench.core.errors import InputError, suggest
from workbench.core.parameter import Parameter
from workbench.studies.study import listed

EDGE = 0.002  # keeps the odds of 0 and 1 finite
SCALES: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {  # there, and back
    "linear": (float, float),
    "log": (math.log, math.exp),
    # A rate often works only very near 0 or 1, where its odds give it more room.
    "odds": (
        lambda rate: math.log((rate + EDGE) / (1 - rate + EDGE)),
        lambda odds: (1 + 2 * EDGE) / (1 + math.exp(-odds)) - EDGE,
    ),
}

Factors = Mapping[str, Iterable[Any]]
Setting = dict[str, Any]


class Range(NamedTuple):
    """`values` holds the two ends, or the names to choose from if `scale` is "names"."""

    values: Sequence[Any]
    scale: str
    whole: bool = False

    def nearest(self, value: Any) -> Any:
        if self.scale == "names":
            return value if value in self.values else self.values[0]
        return min(max(value, self.values[0]), self.values[1])

    def position(self, value: Any) -> Any:
        if self.scale == "names":
            return value
        low, high = self._ends()
        return min(1.0, max(0.0, (SCALES[self.scale][0](value) - low) / (high - low)))

    def value(self, position: Any) -> Any:
        """It is rounded to the digits that matter."""
        if self.scale == "names":
            return position
        low, high = self._ends()
        value = SCALES[self.scale][1](low + position * (high - low))
        size = min(abs(value) if self.scale == "log" else math.inf, self.values[1] - self.values[0])
        return self.nearest(round(value) if self.whole else round(value, 2 - math.floor(math.log10(size * 0.999))))

    def _ends(self) -> list[float]:
        room = 0.499 * self.whole  # so that the two ends are drawn as often as the numbers between
        return [SCALES[self.scale][0](end) for end in (self.values[0] - room, self.values[1] + room)]


def usual_range(parameter: Parameter) -> list[Any]:
    """All of a modest range; otherwise from a thirtieth of the default to ten times it."""
    low, high, default = parameter.low, parameter.high, parameter.default
    if parameter.choices:
        return list(parameter.choices)
    if default > 0 and (parameter.log or high > 100 * default > 100):
        low, high = max(low, float(f"{default / 30:.1g}")), min(high, default * 10)
    elif math.isinf(high - low):
        reach = 10 * max(1, abs(default))
        low, high = max(low, default - reach), min(high, default + reach)
    if parameter.above and low == parameter.low:
        low += min(default - low, (high - low) / 1000)
    return [math.ceil(low), int(high)] if parameter.integer else [float(low), float(high)]


def check_range(parameter: Parameter, given: Any) -> Range:
    values = [parameter.check(value) for value in listed(given)]
    if parameter.choices:
        if len(set(values)) < max(2, len(values)):
            raise InputError(f"The factor {parameter.name} needs two or more names that all differ, not {values}.")
        return Range(values, "names")
    if len(values) != 2 or values[0] >= values[1]:
        raise InputError(f"The factor {parameter.name} needs a low and a higher value, not {values}.")
    if values[0] > 0 and (parameter.log or (values[1] > 100 * values[0] and parameter.high > 1)):
        return Range(values, "log", parameter.integer)
    rate = (parameter.low, parameter.high) == (0, 1) and not parameter.integer
    return Range(values, "odds" if rate else "linear", parameter.integer)


def factor_parameters(algorithm: Algorithm, factors: Factors) -> dict[str, Parameter]:
    declared = {parameter.name: parameter for parameter in algorithm.parameters}
    if not declared:
        raise InputError(f"{algorithm.id} has no parameters to study. Choose another algorithm.")
    if not isinstance(factors, Mapping) or not factors:
        raise InputError(f"Give at least one factor, as a parameter's name with its values. {suggest('', declared)}")
    for name in factors:
        if name not in declared:
            raise InputError(f"{algorithm.id} has no parameter '{name}'. {suggest(name, declared)}")
    return {name: declared[name] for name in factors}


def check_levels(algorithm: Algorithm, factors: Factors) -> dict[str, list[float]]:
    checked = {}
    for name, parameter in factor_parameters(algorithm, factors).items():
        checked[name] = levels = [parameter.check(value) for value in listed(factors[name])]
        if len(levels) < 2 or len(set(levels)) < len(levels):
            raise InputError(f"The factor {name} needs two or more levels that all differ, not {levels}.")
    return checked


def usual_levels(parameter: Parameter, count: int = 3) -> list[Any]:
    """Levels around a parameter's default: a third to three times it, or up to a fifth of its range each way."""
    if parameter.choices:
        return list(parameter.choices)
    low, high, default = parameter.low, parameter.high, parameter.default
    if default > 0 and (parameter.log or high > 20 * default > 20):
        values = np.geomspace(max(low, default / 3), min(high, default * 3), count)
    else:
        reach = (high - low) / 5 if np.isfinite(high - low) else max(1.0, abs(default))
        ends = max(default - reach, (low + default) / 2), min(default + reach, high - (high - default) / 5, high)
        values = np.linspace(*ends, count)
    if count == 3 and values[0] < default < values[2]:
        values[1] = default
    if parameter.integer:
        whole = sorted({round(value) for value in values})
        first = int(max(low, min(default - 1, high - count + 1)))
        return list(whole if len(whole) >= 3 else range(first, int(min(high, first + count - 1)) + 1))
    return sorted({min(high, max(low, float(f"{value:.2g}"))) for value in values})


def usual_parameters(algorithm: Algorithm) -> list[Parameter]:
    """Those to study unless others are asked for: the numbers, but for the one that adds to the paper's `ga`."""
    return [item for item in algorithm.parameters if not item.choices and item is not GENE_MUTATION]


def usual_factors(
    algorithm: Algorithm, most: int, count: int = 3, fixed: Mapping[str, Any] | None = None
) -> dict[str, list[float]]:
    """The algorithm's first parameters that are numbers and are not fixed, each with its usual levels."""
    levels = {
        item.name: usual_levels(item, count) for item in usual_parameters(algorithm) if item.name not in (fixed or {})
    }
    return dict([(name, values) for name, values in levels.items() if len(values) >= 3][:most])
