"""A user's own objective and constraints, as `wb.problem` and `wb.variant` take them. Each answer is checked."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.errors import FunctionError, InputError
from workbench.core.result import KEYS

Code = Callable[[Any], Any]


class Terms(NamedTuple):
    objective: Code | None = None
    constraints: Code | Sequence[Code] | None = None

    def checked(self) -> "Terms":
        for code in (self.objective, *self.rules):
            if code is not None and not callable(code):
                raise InputError(f"Expected a function, not {type(code).__name__}. Give it without calling it.")
        return self

    @property
    def rules(self) -> tuple[Any, ...]:
        """The functions that give constraints."""
        given = self.constraints
        return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


def objective_names(names: Any) -> tuple[str, ...]:
    """Two names that can stand beside the other keys of a result, or none."""
    if names is None:
        return ()
    texts = isinstance(names, list | tuple) and all(isinstance(name, str) and name.strip() for name in names)
    if not texts or len(names) != 2 or names[0].strip() == names[1].strip() or "," in "".join(names):
        raise InputError(f"objectives needs two different names without commas, as in ['cost', 'co2'], not {names!r}.")
    if taken := [name for name in names if name.strip() in (*KEYS, "violation", "error")]:
        raise InputError(f"A result has its own '{taken[0]}', so no objective can have that name. Rename it.")
    return tuple(name.strip() for name in names)


class Caller:
    """Calls a case's terms. `vector` is what an error names; a variant's re-check has none."""

    def __init__(self, case: Case, terms: Terms | None) -> None:
        self._case, self._terms = case, terms
        self.rules, self._best = terms.rules if terms else (), -case.spec.sign * math.inf
        self._turn = threading.RLock()  # a screen checks plans while the search runs, and users' code may not allow it

    def require_code(self) -> Terms:
        if self._terms is None:
            raise InputError(
                f"'{self._case.name}' needs a function of your own, and code is never saved or stored. To solve it "
                "again, make it anew with wb.problem or wb.variant."
            )
        return self._terms

    def values(self, given: Any, vector: Floats | None, count: int) -> list[float]:
        """The `count` values of the objective. One that is infinite on the bad side means "not allowed"."""
        values = self._numbers("function", self.require_code().objective, given, vector, count)
        if self._best in values:
            raise self._failure("function", vector, f"returned {self._best}", self._remedy)
        return values

    def excesses(self, given: Callable[[], Any], vector: Floats | None) -> list[float]:
        """The value of each constraint. `given` makes the argument of each function."""
        return [value for rule in self.rules for value in self._numbers("constraints of", rule, given(), vector)]

    def _numbers(self, role: str, code: Any, given: Any, vector: Floats | None, count: int = 0) -> list[float]:
        try:
            with self._turn:
                answer = code(given)
        except Exception as error:
            raise self._failure(role, vector, f"raised {type(error).__name__} ({error})") from error
        if isinstance(answer, float) and count < 2 and not math.isnan(answer):
            return [float(answer)]
        values = _floats(answer, truths=count > 0)
        if values is None or (count and len(values) != count):
            wanted = ("numbers that are 0 or less where a rule holds", "one number", "a pair of numbers")[count]
            raise self._failure(role, vector, f"returned {answer!r:.80}", f"It must return {wanted}.")
        if any(map(math.isnan, values)):
            raise self._failure(role, vector, "returned NaN", self._remedy if count else "")
        return values

    @property
    def _remedy(self) -> str:
        return (
            f"Narrow the bounds, or return {'-' * self._case.spec.maximise}math.inf for a vector that is not allowed."
        )

    def _failure(self, role: str, vector: Floats | None, what: str, remedy: str = "") -> FunctionError:
        genes = [] if vector is None else vector.tolist()
        place = f" at {genes}" * bool(genes)
        return FunctionError(f"The {role} '{self._case.name}' {what}{place}. {remedy}".strip(), genes)


def violation(excesses: Sequence[float]) -> float:
    """By how much the constraints are broken, in all."""
    return sum((excess for excess in excesses if excess > 0), 0.0)


def _floats(answer: Any, truths: bool) -> list[float] | None:
    """Real numbers of any type, alone or in a list or an array. True and False count only with `truths`."""
    refused = (str, bytes, complex) if truths else (str, bytes, complex, bool, np.bool_)
    try:
        items = answer if isinstance(answer, list | tuple) else np.ravel(answer).tolist()
        return None if any(isinstance(item, refused) for item in items) else list(map(float, items))
    except (TypeError, ValueError, OverflowError):
        return None
