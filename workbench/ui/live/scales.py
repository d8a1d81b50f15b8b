"""The positions of a parameter's slider, for the app and for notebooks alike."""

import math

from workbench.core.parameter import Parameter

RUNGS = (1, 1.5, 2, 3, 5, 7)
SECONDS = [0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0]
COUNTS = [rung * 10**power for power in range(2, 8) for rung in (1, 2, 5)]
SEEDS = list(range(1, 51))


def is_ladder(parameter: Parameter) -> bool:
    """Whether the slider has growing steps, from `ladder`. Otherwise it has even ones, from `step`."""
    return parameter.log or math.isinf(parameter.high - parameter.low)


def ladder(parameter: Parameter, *also: float) -> list[float]:
    """Round values in growing steps across the range, with the default and any others that must be on offer."""
    usual = abs(parameter.default) or 1
    top = parameter.high if math.isfinite(parameter.high) else usual * 1000
    bottom = parameter.low if parameter.low > 0 else min(top / 1000, usual / 10)
    powers = range(math.floor(math.log10(bottom)), math.ceil(math.log10(top)) + 1)
    rungs = [float(f"{rung}e{power}") for power in powers for rung in RUNGS]
    ends = [top] if parameter.above or math.isinf(parameter.low) else [parameter.low, top]
    values = {parameter.default, *also, *ends, *(rung for rung in rungs if bottom <= rung <= top)}
    values = {value for value in values if value != parameter.low or not parameter.above}
    return sorted({int(value) for value in values} if parameter.integer else map(float, values))


def step(parameter: Parameter) -> float:
    """A round step that gives a hundred positions or more."""
    if parameter.integer:
        return 1
    return 10.0 ** math.floor(math.log10((parameter.high - parameter.low or 1) / 100) + 1e-9)


def lowest(parameter: Parameter) -> float:
    """The left end of an even slider."""
    return parameter.low + step(parameter) if parameter.above else parameter.low
