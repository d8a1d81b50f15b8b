"""`wb.variant`: any model with a user's own objective and constraints.

The variant wraps the model's problem and its genes. The model repairs and costs each vector, and the user's functions
then judge it. They see the search's own numbers where there are some, and the re-check's otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

from workbench.algorithms.general import GENERAL, PARETO
from workbench.algorithms.pareto import Archive, Box, pilot_box
from workbench.core.arrays import Floats
from workbench.core.case import Case, Model, Problem
from workbench.core.errors import InputError, require, suggest
from workbench.core.plan import Evaluation, Network, Plan
from workbench.core.protocols import HasCompromise, HasFront
from workbench.core.run.encoding import BROKEN, Encoding, Front, broken
from workbench.models.terms import Caller, Terms, objective_names, violation

REFUSAL = (
    "costs plans by the model's own rules, so it cannot solve a variant. Use a general algorithm, such as hs or sa."
)
ROUNDING = 1e-7  # of the cost; a constraint that holds by less is confirmed by the re-check
UNPLANNED = 1e50  # the violation of a vector that breaks the model's own rules
REMEMBERED = 4096  # vectors whose figures are kept

Quick = Callable[[str], float | None]
Known = dict[str, float]


def variant(
    case: Case,
    objective: Callable[[Any], Any] | None = None,
    constraints: Callable[[Any], Any] | None = None,
    objectives: Sequence[str] | None = None,
    *,
    name: str | None = None,
) -> Case:
    """A case with your own cost terms, constraints or second objective. It keeps its genes, repair, map and sliders.

    Solve or study it with a general algorithm, such as "hs", "ga" or "nsga2", or with your own. "hybrid" and "exact"
    refuse it. Your functions get a candidate, and are never saved or stored. A candidate has:

    - `cost`: the model's own total cost. It is the profit in a model that maximises, and so is what you return.
    - `figures`: the model's other numbers by name, as in a result, such as "mean_distance".
    - `plan`: its tables, as in a result. Making them takes far longer than costing, so prefer `figures`.

    Args:
        case: A case of any model.
        objective: It returns the whole objective, such as `c.cost + 100 * c.figures["mean_distance"]`, or a pair if
            there are `objectives`. In a case that has a front already, one number takes the place of the cost.
        constraints: It returns a number or a list of them. Each must be 0 or less. A plan that breaks one loses to
            any that does not, and is never the result.
        objectives: The names of two values to minimise. Without `objective`, each is "cost" or one of the figures.
        name: The variant's name. By default the case's, with "-variant".

    >>> case = wb.load("classroom-routes")
    >>> few = wb.variant(case, constraints=lambda c: len(c.plan["depots"]) - 1)
    >>> len(wb.solve(few, "hs", evaluations=200).plan["depots"])
    1
    >>> both = wb.variant(case, lambda c: (c.cost, c.figures["mean_distance"]), objectives=["cost", "reach"])
    >>> list(wb.solve(both, "nsga2", evaluations=200).front[0].figures)
    ['cost', 'reach']
    """
    if not isinstance(case, Case):
        raise InputError(f"Expected a case, not {type(case).__name__}. Make one with workbench.load.")
    if case.spec.remake:
        raise InputError(f"'{case.name}' is a variant already. Give all the terms to one variant of its model's case.")
    maker = Varied(case.spec, Terms(objective, constraints).checked(), objective_names(objectives))
    return replace(case, name=str(name or f"{case.name}-variant"), spec=maker.model())


@dataclass(frozen=True)
class Varied:
    """Makes a variant's model and its problems. `terms` is None in a variant that was saved and opened again."""

    base: Model
    terms: Terms | None
    names: tuple[str, ...]

    @property
    def code(self) -> Any:
        return self.terms and (self.terms, getattr(self.base.problem, "code", None))

    def model(self) -> Model:
        base, objectives = self.base, self.names or self.base.objectives
        own = {item.id: item for item in base.algorithms if not item.direct}
        offered = {item.id: own.get(item.id, item) for item in (*GENERAL, *(PARETO if objectives else ()))}
        withheld = {item.id: REFUSAL for item in base.algorithms if item.id not in offered} | {"exact": REFUSAL}
        model = replace(base, problem=self, algorithms=tuple(offered.values()), remake=self._under)
        model = replace(model, objectives=objectives, withheld=(*base.withheld, *withheld.items()))
        return replace(model, objective=self.names[0], maximise=False) if self.names else model

    def _under(self, settings: Mapping[str, Any]) -> Model:
        return replace(self, base=self.base.under(settings)).model()

    def __call__(self, case: Case) -> Variant:
        inner = replace(case, spec=self.base).problem
        kind = CompromiseVariant if isinstance(inner, HasCompromise) and not self.names else Variant
        return kind(case, inner, self)


class Unplanned(BaseException):
    """Leaves a user's function that asks for the plan of a vector which has none. No `except Exception` stops it."""


class Candidate(Mapping[str, float]):
    """What a user's functions get. It is its own `figures`, each of which is worked out when it is first read."""

    def __init__(self, cost: float, problem: Problem, plan: Callable[[], Plan], quick: Quick, known: Known) -> None:
        """`quick` gives a figure without the re-check, or None. `known` collects those that were read."""
        self.cost, self._problem, self._plan, self._quick, self._known = cost, problem, plan, quick, known

    @property
    def figures(self) -> Mapping[str, float]:
        return self

    @cached_property
    def plan(self) -> Plan:
        return self._plan()

    @cached_property
    def _checked(self) -> Mapping[str, float]:
        return self._problem.evaluate(self.plan).figures

    def __getitem__(self, name: str) -> float:
        if name not in self._known:
            value = self._quick(name)
            if value is None and name not in self._checked:
                raise KeyError(f"The plan has no figure '{name}'. {suggest(name, self._checked)}")
            self._known[name] = self._checked[name] if value is None else value
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._checked)

    def __len__(self) -> int:
        return len(self._checked)

    def __repr__(self) -> str:
        return f"<Candidate of cost {self.cost:,.8g}, with the figures {dict(self)}>"


class Variant(Problem):
    """`inner` is the model's own problem."""

    def __init__(self, case: Case, inner: Problem, varied: Varied) -> None:
        super().__init__(case)
        self.inner, self.names, self.caller = inner, varied.names, Caller(case, varied.terms)
        self._kept = () if varied.names else case.spec.objectives[1:]  # the model's own second objective

    def infeasibilities(self) -> Iterable[str]:
        return self.inner.infeasibilities()

    def prepare(self, lean: bool = False) -> Iterable[object]:
        return self.inner.prepare(lean)

    def plan(self, solution: Any) -> Plan:
        return self.inner.plan(solution)

    def solution(self, plan: Plan) -> Any:
        return self.inner.solution(plan)

    def network(self, plan: Plan) -> Network:
        return self.inner.network(plan)

    def encoding(self) -> Encoding:
        return Judged(self)

    @cached_property
    def _box(self) -> Box | None:
        return pilot_box(self.encoding(), self.case.spec.objectives)

    def front(self) -> Front:
        return self.inner.front() if isinstance(self.inner, HasFront) and not self.names else Archive(box=self._box)

    def values(self, candidate: Candidate, vector: Floats | None) -> list[float]:
        """The variant's objective, or its two."""
        if self.caller.require_code().objective:
            values = self.caller.values(candidate, vector, len(self.names) or 1)
        else:
            values = [self._named(candidate, name) for name in self.names or ["cost"]]
        return [*values, candidate[self._kept[0]]] if self._kept else values

    def _named(self, candidate: Candidate, name: str) -> float:
        try:
            return candidate.cost if name == "cost" else candidate[name]
        except KeyError as error:
            raise InputError(f"{error.args[0]} Or give an objective that returns the pair.") from None

    def objective(self, values: Sequence[float]) -> float:
        return values[0]

    def checked(self, plan: Plan) -> tuple[Candidate, Evaluation]:
        """The candidate of a plan, as the model's re-check has it."""
        worth, objectives = self.inner.evaluate(plan), self.inner.case.spec.objectives
        cost = worth.figures[objectives[0]] if objectives else worth.objective
        return Candidate(float(cost), self.inner, lambda: plan, worth.figures.get, {}), worth

    def evaluate(self, plan: Plan) -> Evaluation:
        candidate, worth = self.checked(plan)
        excess = violation(self.caller.excesses(lambda: candidate, None))
        require(not excess, f"it breaks the constraints by {excess:g}")
        values = self.values(candidate, None)
        require(all(map(math.isfinite, values)), "its objective is infinite")
        figures = {name: value for name, value in worth.figures.items() if name != "error"}
        figures |= dict(zip(self.case.spec.objectives, values, strict=False))
        figures |= {"violation": excess} if self.caller.rules else {}
        breakdown = {**worth.breakdown, **({"own_terms": added} if (added := values[0] - candidate.cost) else {})}
        if added and self.names and self.names[0] != "cost":
            breakdown = {self.names[0]: values[0]}
        return replace(worth, objective=self.objective(values), breakdown=breakdown, figures=figures)


class CompromiseVariant(Variant):
    """It measures from the model's own ideal point."""

    inner: Any

    def __init__(self, case: Case, inner: Any, varied: Varied) -> None:
        super().__init__(case, inner, varied)
        self.weight_setting, self.compromise, self.deviation = inner.weight_setting, inner.compromise, inner.deviation

    @property
    def ideal(self) -> tuple[float, float]:
        return self.inner.ideal

    def objective(self, values: Sequence[float]) -> float:
        return float(self.deviation(values))


class Judged(Encoding):
    """The model's genes, scored by the user's functions.

    A vector that breaks the model's own rules has no plan. Its penalised cost passes through the functions, which keeps
    the penalty on their scale. If they ask for more than the cost, it ranks below all vectors that have a plan.

    The model may skip work on plans that are too dear to win, until the functions first change a score.
    """

    def __init__(self, problem: Variant) -> None:
        self._problem, self._genes = problem, (genes := problem.inner.measured())
        self.lower, self.upper, self.integer, self.names = genes.lower, genes.upper, genes.integer, genes.names
        self.tables, self.permutation = genes.tables, genes.permutation
        genes.thorough = bool(problem.case.spec.objectives)
        own, self._spec, self._best = problem.inner.case.spec, problem.case.spec, math.inf
        self._own_objectives, self._own_sign, self._sign = own.objectives, own.sign, self._spec.sign
        self._repeats = bool(genes.integer.all())  # so a search meets the same vectors again and again
        self._known: Callable[[bytes], Known] = lru_cache(REMEMBERED)(lambda vector: {})

    def evaluate(self, vector: Floats) -> tuple[float, bool]:
        score, feasible = self._genes.evaluate(vector)
        own, judged = score + self._problem.inner.offset, (broken(UNPLANNED * (1 + max(0.0, score))), False)
        if score < BROKEN:
            with suppress(Unplanned):
                judged = self._judge(vector, own, feasible)
        self._genes.thorough |= judged[0] != own
        return judged

    def _judge(self, vector: Floats, score: float, feasible: bool) -> tuple[float, bool]:
        problem, genes, cost = self._problem, self._genes, self._own_sign * score
        if feasible:
            known = self._known(vector.tobytes()) if self._repeats else {}
            if self._own_objectives:
                known.update(genes.figures())
                cost = known[self._own_objectives[0]]
            candidate = Candidate(cost, problem.inner, partial(self._plan, vector), genes.figure, known)
        else:
            candidate = Candidate(cost, problem.inner, _unplanned, _unplanned, {})
        excesses = problem.caller.excesses(lambda: candidate, None) if problem.caller.rules else []
        if excesses and (excess := violation(excesses)):
            return broken(excess), False
        values = self._values = problem.values(candidate, None)
        if self._sign * math.inf in values:
            return math.inf, False
        if values[0] != cost or problem.names:
            score = self._sign * problem.objective(values)
        if feasible and excesses and (score < self._best or self._spec.objectives):
            if max(excesses) > -ROUNDING * (1 + abs(cost)):
                checked = problem.checked(candidate.plan)[0]
                if excess := violation(problem.caller.excesses(lambda: checked, None)):
                    return broken(excess), False
            self._best = min(self._best, score)
        return score, feasible

    def _plan(self, vector: Floats) -> Plan:
        return self._problem.plan(self.decode(vector.copy()))

    def figures(self) -> dict[str, float]:
        return dict(zip(self._spec.objectives, self._values, strict=False))

    def decode(self, vector: Floats) -> Any:
        return self._genes.decode(vector)


def _unplanned(*_: object) -> Any:
    raise Unplanned
