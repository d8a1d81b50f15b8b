"""A function as a problem. Its solution is the vector itself, and only a permutation needs repair."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from workbench.algorithms.pareto import Archive, Box, pilot_box
from workbench.core.arrays import Floats
from workbench.core.case import Case, Problem
from workbench.core.distances import GLOBE, unit_vectors
from workbench.core.errors import require
from workbench.core.kernels.compiling import kernel
from workbench.core.plan import Evaluation, Plan
from workbench.core.run.encoding import Encoding, broken
from workbench.models.function.functions import FRONTS, FUNCTIONS, OWN, TOUR, integers, is_permutation, tour
from workbench.models.terms import Caller, Terms, violation


class Function(Problem[Floats]):
    def __init__(self, case: Case, terms: Terms | None = None) -> None:
        super().__init__(case)
        name, self.permutation = case.settings["function"], is_permutation(case.settings)
        self._towns = case.frames["towns"]["name"].tolist() if name == TOUR else []
        if name == TOUR:
            terms = Terms(partial(tour, unit_vectors(case.frames["towns"][list(GLOBE)].to_numpy())))
            self.names = [f"stop {number + 1}" for number in range(len(self._towns))]
        else:
            terms = terms if name == OWN else Terms((FUNCTIONS | FRONTS)[name])
            self.names = case.frames["genes"]["name"].tolist()
        if self.permutation:
            count = len(self.names)
            self.lower, self.upper, self.integer = np.zeros(count), np.full(count, count - 1.0), np.ones(count, bool)
        else:
            self.integer = integers(case)
            lower, upper, self._shift = (case.numbers("genes", column) for column in ("lower", "upper", "shift"))
            self.lower = np.where(self.integer, np.ceil(lower), lower)
            self.upper = np.where(self.integer, np.floor(upper), upper)
        self._caller = Caller(case, terms)
        self._count = len(case.spec.objectives) or 1

    def measure(self, vector: Floats) -> tuple[list[float], float]:
        """The function's values and the violation. Where a constraint is broken, the function is not called."""
        if self._caller.rules and (excess := violation(self._caller.excesses(partial(self._copy, vector), vector))):
            return [], excess
        return self._caller.values(self._copy(vector), vector, self._count), 0.0

    def _copy(self, vector: Floats) -> np.ndarray:
        """What a user's code gets, and may change."""
        return vector.astype(np.int64) if self.permutation else vector - self._shift

    def encoding(self) -> Encoding[Floats]:
        return Variables(self)

    @cached_property
    def _box(self) -> Box | None:
        return pilot_box(self.encoding(), self.case.spec.objectives)

    def front(self) -> Archive:
        return Archive(box=self._box)

    def plan(self, solution: Floats) -> Plan:
        values = (solution.astype(int) if self.permutation else solution).tolist()
        rows = [{"name": name, "value": value} for name, value in zip(self.names, values, strict=True)]
        return Plan({"genes": [row | {"town": self._towns[row["value"]]} for row in rows] if self._towns else rows})

    def solution(self, plan: Plan) -> Floats:
        """A gene that the plan lacks is in the middle of its range."""
        given = {row["name"]: row["value"] for row in plan.records.get("genes", ())}
        middles = (self.lower + self.upper) / 2
        return np.array([given.get(name, middle) for name, middle in zip(self.names, middles, strict=True)], float)

    def evaluate(self, plan: Plan) -> Evaluation:
        require([row["name"] for row in plan.records["genes"]] == self.names, "its genes are not those of the case")
        vector, spec = self.solution(plan), self.case.spec
        require(((self.lower <= vector) & (vector <= self.upper)).all(), "a gene is outside its bounds")
        require((vector == vector.round())[self.integer].all(), "a whole-number gene has a fraction")
        require(not self.permutation or len(set(vector)) == len(vector), "a number is there twice")
        values, excess = self.measure(vector)
        require(not excess, f"it breaks the constraints by {excess:g}")
        require(all(map(math.isfinite, values)), "the function is infinite there")
        figures = dict(zip(spec.objectives, values, strict=False)) | (
            {"violation": excess} if self._caller.rules else {}
        )
        if (optimum := self.case.settings["optimum"]) is not None:
            figures["error"] = spec.sign * (values[0] - optimum)
        return Evaluation(values[0], {"value": values[0]}, figures)


@dataclass(frozen=True)
class OwnFunction:
    """Makes the problems of a user's function."""

    code: Terms | None

    def __call__(self, case: Case) -> Function:
        return Function(case, self.code)


class Variables(Encoding[Floats]):
    """A vector is infeasible if it breaks a constraint, or if the function is infinite there."""

    def __init__(self, problem: Function) -> None:
        self.lower, self.upper, self.integer, self.names = problem.lower, problem.upper, problem.integer, problem.names
        self.permutation, self._measure = problem.permutation, problem.measure
        self._sign, self._objectives = problem.case.spec.sign, problem.case.spec.objectives

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        if self.permutation:
            _complete(vector)
        self._values, excess = self._measure(vector)
        if excess or self._sign * math.inf in self._values:
            return broken(excess or math.inf), False
        return self._sign * self._values[0], True

    def figures(self) -> dict[str, float]:
        return dict(zip(self._objectives, self._values, strict=False))

    def decode(self, vector: Floats) -> Floats:
        return vector


@kernel
def _complete(order: Floats) -> None:
    """Replace each repeat of a number by the nearest number that is missing."""
    missing, repeated = np.ones(len(order), np.bool_), np.zeros(len(order), np.bool_)
    for gene in range(len(order)):
        repeated[gene], missing[int(order[gene])] = not missing[int(order[gene])], False
    spare = np.flatnonzero(missing).astype(np.float64)
    for repeat in np.flatnonzero(repeated):
        nearest = np.abs(spare - order[repeat]).argmin()
        order[repeat], spare[nearest] = spare[nearest], np.inf
