"""What a caller may give: declared parameters, and arguments of the kinds that a function's annotations name.

A parameter is declared once; sliders, `--param`, validation and tuning factors are made from it.
"""

import inspect
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import wraps
from numbers import Real
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, ParamSpec, Protocol, TypeVar, Union, get_args, get_origin, get_type_hints, runtime_checkable

from workbench.core.errors import InputError, amount, suggest

P = ParamSpec("P")
R = TypeVar("R")


@runtime_checkable
class HasItems(Protocol):
    """A dict, or what serves as one, such as a pandas Series."""

    def items(self) -> Any: ...


# The annotations that `typed` checks, beside the workbench's own classes: the class that each asks for, and its name.
KINDS: dict[Any, tuple[Any, str]] = {
    NoneType: (NoneType, "None"),
    str: (str, "a text"),
    float: (Real, "a number"),
    os.PathLike: (os.PathLike, "a path"),
    Mapping: (HasItems, "a dict"),
    Callable: (Callable, "a function"),
}


@dataclass(frozen=True)
class Parameter:
    """A number with a range. It takes whole numbers if `default`, `low` and `high` are all `int`.

    Args:
        name: The keyword by which `solve` and the algorithm's function take it.
        default: The value when none is given.
        low: The least value.
        high: The greatest value.
        help: One sentence, shown beside its slider.
        label: Its name on screen; by default `name` in words.
        log: Give its slider growing steps.
        above: Refuse `low` itself.
        choices: Names that it takes instead of numbers. `Parameter.among(name, choices, help=...)` declares these.
        blank: What it means to give no value, where that is allowed. The value is then None.

    >>> wb.Parameter("changes", default=2, low=1, high=20, help="Genes redrawn in each step.").integer
    True
    """

    name: str
    _: KW_ONLY
    default: Any  # a number, or one of `choices`
    low: float
    high: float
    help: str
    label: str = ""
    log: bool = False
    above: bool = False
    choices: tuple[str, ...] = ()
    blank: str = ""

    @classmethod
    def among(cls, name: str, choices: Sequence[str], *, help: str) -> "Parameter":
        """A parameter that takes one of these names. The first is its default."""
        return cls(name, default=choices[0], low=0, high=len(choices) - 1, help=help, choices=tuple(choices))

    def __post_init__(self) -> None:
        if not self.label:
            object.__setattr__(self, "label", self.name.replace("_", " ").capitalize())
        self.check(self.default)

    @property
    def integer(self) -> bool:
        return all(isinstance(value, int | None) for value in (self.default, self.low, self.high))

    @property
    def rule(self) -> str:
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        kind = "a whole number" if self.integer else "a number"
        if math.isinf(self.high):
            return f"{kind} above {amount(self.low)}" if self.above else f"{kind} of {amount(self.low)} or more"
        start = f"above {amount(self.low)} and up" if self.above else f"from {amount(self.low)}"
        return f"{kind} {start} to {amount(self.high)}"

    def check(self, value: object) -> Any:
        """Return `value`, which may be text, as a number within the range or as one of the choices."""
        if self.blank and value in (None, ""):
            return None
        if self.choices:
            if str(value).strip() not in self.choices:
                raise InputError(f"{self.name} must be {self.rule}, not '{value}'.")
            return str(value).strip()
        try:
            number = math.nan if isinstance(value, bool) else float(str(value))
        except ValueError:
            number = math.nan
        if not (isinstance(self.low, Real) and isinstance(self.high, Real)):
            raise InputError(f"The low and high of {self.name} must be numbers.")
        inside = math.isfinite(number) and self.low <= number <= self.high and not (self.above and number == self.low)
        if not inside or (self.integer and not number.is_integer()):
            raise InputError(f"{self.name} must be {self.rule}, not '{value}'.")
        return int(number) if self.integer else number


@dataclass(frozen=True)
class Slider:
    """A slider on the case itself. It sets a setting, or scales the column that `target` names as `table.column`."""

    target: str
    parameter: Parameter

    @classmethod
    def scaling(cls, target: str, name: str, what: str) -> "Slider":
        """A slider that multiplies a column by a quarter to four. `what` names the column in its help."""
        return cls(target, Parameter(name, default=1.0, low=0.25, high=4.0, log=True, help=f"Multiplies {what}."))


@dataclass(frozen=True)
class Switch:
    """A row of buttons on the case itself, for the choice setting `name`. `titles` gives each choice's button."""

    name: str
    titles: tuple[str, ...]


@dataclass(frozen=True)
class Opening:
    """What a model shows first: a run whose curve falls for a few seconds, and in which each slider matters."""

    sample: str
    algorithm: str
    evaluations: int
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)  # in place of the algorithm's defaults


def resolve(declared: Sequence[Parameter], given: Mapping[str, object], owner: str) -> dict[str, Any]:
    """Check the given values, and fill in the defaults of the rest."""
    names = [parameter.name for parameter in declared]
    for name in given:
        if name not in names:
            raise InputError(f"{owner} has no parameter '{name}'. {suggest(name, names)}")
    return {parameter.name: parameter.check(given.get(parameter.name, parameter.default)) for parameter in declared}


def typed(function: Callable[P, R]) -> Callable[P, R]:
    """The function, raising `InputError` where a value is of no kind that its annotation allows."""
    signature = inspect.signature(function)
    # The result's annotation is left out, as it may name a class that is imported for type checkers only.
    given = {name: hint for name, hint in function.__annotations__.items() if name != "return"}
    annotations = get_type_hints(SimpleNamespace(__annotations__=given), function.__globals__)

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            kinds = _kinds(annotations.get(name))
            if kinds and not isinstance(value, tuple(kinds)):
                raise InputError(f"{name} must be {' or '.join(kinds.values())}, not {type(value).__name__}.")
        return function(*arguments, **keywords)

    return checked


def _kinds(annotation: Any) -> dict[type, str]:
    """The classes that an annotation allows, with their names. Empty if it allows anything that is not checked."""
    options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    kinds: dict[type, str] = {}
    for option in (get_origin(option) or option for option in options):
        if option in KINDS:
            kind, title = KINDS[option]
            kinds[kind] = title
        elif isinstance(option, type) and option.__module__.startswith("workbench."):
            kinds[option] = f"a {option.__name__}"
        else:
            return {}
    return kinds
