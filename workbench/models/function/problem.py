"""A function as a problem. Its solution is the vector itself, and no gene needs repair."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.core.arrays import Floats
from workbench.core.case import Case, Problem
from workbench.core.errors import FunctionError, InputError, require
from workbench.core.plan import Evaluation, Plan
from workbench.core.run.encoding import Encoding
from workbench.models.function.functions import FUNCTIONS
from workbench.models.function.tables import OWN, integers


class Function(Problem[Floats]):
    def __init__(self, case: Case, code: Callable[[Floats], float] | None = None) -> None:
        super().__init__(case)
        self.names: list[str] = case.frames["genes"]["name"].tolist()
        self.integer = integers(case)
        lower, upper, self._shift = (case.numbers("genes", column) for column in ("lower", "upper", "shift"))
        self.lower = np.where(self.integer, np.ceil(lower), lower)
        self.upper = np.where(self.integer, np.floor(upper), upper)
        name = case.settings["function"]
        self._function = code if name == OWN else FUNCTIONS[name]
        self._turn = threading.RLock()  # a screen checks plans while the search runs, and users' code may not allow it

    def value(self, vector: Floats) -> float:
        """The function at a vector. It gets a copy, which it may change."""
        if self._function is None:
            raise InputError(
                f"'{self.case.name}' is a function of your own, and code is never saved or stored. To solve it again, "
                "make it anew with wb.problem."
            )
        try:
            with self._turn:
                given = self._function(vector - self._shift)
        except Exception as error:
            raise self._failure(vector, f"raised {type(error).__name__} ({error})") from error
        value = given if isinstance(given, float) else _number(given)
        if value is None:
            raise self._failure(vector, f"returned {given!r:.80}", "It must return one number.")
        if not math.isfinite(value) and not self.case.spec.sign * value > 0:
            worst = "-math.inf" if self.case.spec.maximise else "math.inf"
            remedy = f"Narrow the bounds, or return {worst} for a vector that is not allowed."
            raise self._failure(vector, f"returned {'NaN' if math.isnan(value) else value}", remedy)
        return float(value)

    def _failure(self, vector: Floats, what: str, remedy: str = "") -> FunctionError:
        return FunctionError(
            f"The function '{self.case.name}' {what} at {vector.tolist()}. {remedy}".strip(), vector.tolist()
        )

    def encoding(self) -> Encoding[Floats]:
        return Variables(self)

    def plan(self, solution: Floats) -> Plan:
        return Plan({"genes": [{"name": n, "value": v} for n, v in zip(self.names, solution.tolist(), strict=True)]})

    def solution(self, plan: Plan) -> Floats:
        """A gene that the plan lacks is in the middle of its range."""
        given = {row["name"]: row["value"] for row in plan.records.get("genes", ())}
        middles = (self.lower + self.upper) / 2
        return np.array([given.get(name, middle) for name, middle in zip(self.names, middles, strict=True)], float)

    def evaluate(self, plan: Plan) -> Evaluation:
        require([row["name"] for row in plan.records["genes"]] == self.names, "its genes are not those of the case")
        vector = self.solution(plan)
        require(((self.lower <= vector) & (vector <= self.upper)).all(), "a gene is outside its bounds")
        require((vector == vector.round())[self.integer].all(), "a whole-number gene has a fraction")
        value = self.value(vector)
        require(math.isfinite(value), "the function is infinite there")
        return Evaluation(value, {"value": value})


@dataclass(frozen=True)
class OwnFunction:
    """Makes the problems of a user's function."""

    code: Callable[[Floats], float] | None

    def __call__(self, case: Case) -> Function:
        return Function(case, self.code)


class Variables(Encoding[Floats]):
    """A vector at which the function is infinite is infeasible."""

    def __init__(self, problem: Function) -> None:
        self.lower, self.upper, self.integer, self.names = problem.lower, problem.upper, problem.integer, problem.names
        self._value, self._sign = problem.value, problem.case.spec.sign

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        score = self._sign * self._value(vector)
        return score, score < math.inf

    def decode(self, vector: Floats) -> Floats:
        return vector


def _number(given: Any) -> float | None:
    """A value as a float, if it is one real number of any type, or an array of one."""
    try:
        single = np.asarray(given).item()
        return None if isinstance(single, str | bytes) else float(single)
    except (TypeError, ValueError, OverflowError):
        return None
