"""The ranges that `wb.tune` searches, and what it asks of Optuna: further settings, and each factor's importance.

Optuna sees each number as a position from 0 to 1 in its range. It keeps nothing between calls: each call builds its
study anew from the results so far, which are in our own store.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from workbench.core.errors import InputError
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


def propose(
    ranges: Mapping[str, Range], tried: Sequence[Setting], scores: Sequence[float], count: int, seed: Sequence[int]
) -> list[Setting]:
    """Further settings, by the tree-structured Parzen estimator (Bergstra et al. 2011). Lower scores are better."""
    with _optuna(ranges, tried, scores, seed) as (study, space):
        asked = [study.ask(space).params for _ in range(count)]
    return [{name: span.value(positions[name]) for name, span in ranges.items()} for positions in asked]


def importances(ranges: Mapping[str, Range], tried: Sequence[Setting], scores: Sequence[float]) -> dict[str, float]:
    """Shares that add up to 1, by PED-ANOVA (Watanabe, Bansal and Hutter 2023) on the best quarter of the settings."""
    from optuna.importance import PedAnovaImportanceEvaluator, get_param_importances

    with _optuna(ranges, tried, scores, [0]) as (study, _):
        return get_param_importances(study, evaluator=PedAnovaImportanceEvaluator(target_quantile=0.25))


@contextmanager
def _optuna(
    ranges: Mapping[str, Range], tried: Sequence[Setting], scores: Sequence[float], seed: Sequence[int]
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A study that holds the settings tried, and its space. It logs nothing."""
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution

    space: dict[str, Any] = {
        name: CategoricalDistribution(span.values) if span.scale == "names" else FloatDistribution(0, 1)
        for name, span in ranges.items()
    }
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        sampler = optuna.samplers.TPESampler(seed=int(np.random.default_rng(seed).integers(2**32)))
        study = optuna.create_study(sampler=sampler)
        for setting, score in zip(tried, scores, strict=True):
            positions = {name: span.position(setting[name]) for name, span in ranges.items()}
            study.add_trial(optuna.trial.create_trial(params=positions, distributions=space, value=score))
        yield study, space
    finally:
        optuna.logging.set_verbosity(verbosity)
