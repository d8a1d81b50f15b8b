"""Runs are data: what was asked, and what came of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from workbench.core.algorithm import Budget
from workbench.core.case import Case
from workbench.core.display import cell_text, page, with_unit
from workbench.core.distances import units
from workbench.core.errors import InputError
from workbench.core.plan import Plan

FORMAT = 1
# A result's own keys in JSON. Its figures stand beside them, so none may have one of these names.
KEYS = (
    *("format", "model", "case", "case_data", "settings", "algorithm", "parameters", "seed", "budget", "workers"),
    *("status", "stopped", "objective", "bound", "seconds", "evaluations", "figures", "breakdown", "notes"),
    *("warnings", "plan", "columns", "operators", "trace", "searched", "front"),
)
GROWTH = 1.03  # from one point of a trace to the next


class Point(NamedTuple):
    """A point of a run's trace, its convergence curve."""

    evaluations: int
    seconds: float
    best: float | None
    mean: float | None
    bound: float | None
    hypervolume: float | None
    recorded: Mapping[str, float | None] | None = None  # what the algorithm gave to `search.record`

    def value(self, column: str) -> Any:
        return getattr(self, column) if column in COLUMNS else (self.recorded or {}).get(column)


COLUMNS = Point._fields[:-1]


def recorded_names(trace: Sequence[Point]) -> list[str]:
    return list(trace[-1].recorded or ()) if trace else []


def as_columns(trace: Sequence[Point]) -> dict[str, list[Any]]:
    return {name: [point.value(name) for point in trace] for name in (*COLUMNS, *recorded_names(trace))}


def from_columns(columns: Mapping[str, Sequence[Any]]) -> Iterator[Point]:
    own = [name for name in columns if name not in COLUMNS]
    for row in zip(*(columns[name] for name in (*COLUMNS, *own)), strict=True):
        yield Point._make([*row[: len(COLUMNS)], dict(zip(own, row[len(COLUMNS) :], strict=True)) or None])


def extend_trace(trace: list[Point], point: Point) -> None:
    """Add a point. It replaces the last if both lie within 3% of the one before, so a day's run keeps about 1,000."""
    if len(trace) >= 2:
        kept = trace[-2]
        if point.evaluations <= kept.evaluations * GROWTH and point.seconds <= max(kept.seconds, 0.01) * GROWTH:
            trace.pop()
    trace.append(point)


def as_frame(trace: Sequence[Point]) -> pd.DataFrame:
    return pd.DataFrame(as_columns(trace)).astype(float).astype({"evaluations": int})


@dataclass(frozen=True)
class Request:
    """All that it takes to repeat a run."""

    case: Case
    algorithm: str
    parameters: Mapping[str, Any]
    seed: int
    budget: Budget
    workers: int
    searched: Mapping[str, float] = field(default_factory=dict)  # settings that the case had during the search


class FrontPoint(NamedTuple):
    figures: Mapping[str, float]
    plan: Plan


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan that has passed the model's re-check, with the record of the run that found it.

    Attributes:
        objective: The plan's cost, or its profit in a model that maximises.
        status: "optimal" if that is proved, or else "feasible".
        bound: A value that no plan can beat, or None.
        gap: The most that the plan can be from the optimum, as a fraction; None without a bound.
        plan: The plan's tables by name, as DataFrames.
        breakdown: The objective in parts that add up.
        figures: The model's other numbers, such as cost and time.
        front: The Pareto front in a model with two objectives. Each item has `figures` and a `plan`.
        notes: Remarks on the plan.
        warnings: The case's warnings, and those of the run. Read them before you trust the plan.
        trace: The convergence curve, as a DataFrame.
        operators: Each operator's tries and successes.
        seconds: Time spent searching.
        evaluations: Candidate plans costed.
        stopped: Whether the run was cut short.
        case, model, algorithm, parameters, seed: What was asked for.

    >>> result = wb.solve(wb.load("classroom-routes"), evaluations=2_000)
    >>> result.status, "stops" in result.plan["routes"]
    ('feasible', True)
    """

    request: Request
    status: str
    objective: float
    bound: float | None
    seconds: float
    evaluations: int
    breakdown: Mapping[str, float]
    figures: Mapping[str, float]
    plan: Plan
    front: tuple[FrontPoint, ...] = ()
    points: tuple[Point, ...] = ()
    operators: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    stopped: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def case(self) -> Case:
        return self.request.case

    @property
    def model(self) -> str:
        return self.case.model

    @property
    def algorithm(self) -> str:
        return self.request.algorithm

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.request.parameters

    @property
    def seed(self) -> int:
        return self.request.seed

    @property
    def trace(self) -> pd.DataFrame:
        """The convergence curve: evaluations, seconds, best, mean, bound, hypervolume, and what was recorded."""
        return as_frame(self.points)

    @property
    def gap(self) -> float | None:
        """The most that the plan can be from the optimum, as a fraction of its own objective."""
        if self.bound is None:
            return None
        return abs(self.case.spec.gap(self.bound, self.objective))

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON holds it. The model's own figures stand beside the common keys."""
        data: dict[str, Any] = {
            "format": FORMAT,
            "model": self.model,
            "case": self.case.name,
            "settings": dict(self.case.settings),
            "algorithm": self.algorithm,
            "parameters": dict(self.parameters),
            "seed": self.seed,
            "budget": asdict(self.request.budget),
            "workers": self.request.workers,
            "status": self.status,
            "stopped": self.stopped,
            "objective": self.objective,
            "bound": self.bound,
            "seconds": self.seconds,
            "evaluations": self.evaluations,
            **self.figures,
            "figures": list(self.figures),
            "breakdown": dict(self.breakdown),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "plan": deepcopy(self.plan.records),
            "columns": {name: list(columns) for name, columns in self.plan.columns.items()},
            "operators": {name: list(counts) for name, counts in self.operators.items()},
            "trace": as_columns(self.points),
        }
        if self.request.searched:
            data["searched"] = dict(self.request.searched)
        if self.front:
            data["front"] = [{**point.figures, "plan": point.plan.records} for point in self.front]
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], case: Case) -> Result:
        """The result that `to_dict` gave, on the case that it was solved for."""
        if data.get("format") != FORMAT:
            raise InputError(f"The result has format {data.get('format')}; this version reads {FORMAT}. Upgrade it.")
        budget = Budget(**data["budget"])
        return cls(
            request=Request(
                case,
                data["algorithm"],
                data["parameters"],
                data["seed"],
                budget,
                data["workers"],
                data.get("searched", {}),
            ),
            **{key: data[key] for key in ("status", "objective", "bound", "seconds", "evaluations", "breakdown")},
            figures={name: data[name] for name in data["figures"]},
            plan=Plan(data["plan"], data["columns"]),
            front=tuple(
                FrontPoint({name: point[name] for name in case.spec.objectives}, Plan(point["plan"]))
                for point in data.get("front", ())
            ),
            points=tuple(from_columns(data["trace"])),
            operators={name: (counts[0], counts[1]) for name, counts in data["operators"].items()},
            stopped=data["stopped"],
            notes=tuple(data["notes"]),
            warnings=tuple(data.get("warnings", case.warnings)),
        )

    def __repr__(self) -> str:
        return f"<Result {self.algorithm} on '{self.case.name}': {self.objective:,.8g}, {self.status}>"

    def _repr_html_(self) -> str:
        breakdown, figures = labelled(self)
        title = f"{objective_name(self.case)} {self.objective:,.8g} ({self.status})"
        effort = f"{self.algorithm} on {self.case.name}, seed {self.seed}: "
        effort += f"{self.evaluations:,} evaluations in {self.seconds:.2f} s."
        parts = pd.DataFrame([*breakdown.items(), *figures.items()], columns=["name", "value"])
        lines = filter(None, [saving_sentence(self), effort, *self.notes])
        return page(title, {"figures": parts, **labelled_tables(self)}, lines, self.warnings)


def saving_sentence(result: Result) -> str:
    """The saving against today's network as a sentence, or an empty text if there is none."""
    if "today" not in result.figures:
        return ""
    today, saving = result.figures["today"], result.figures["saving"]
    currency = f" {units(result.case).get('currency', '')}".rstrip()
    size = f"{cell_text(abs(saving))}{currency}" + (f" ({abs(saving) / today:.1%})" if today else "")
    change = f"saves {size}" if saving > 0 else f"costs {size} more" if saving else "costs the same"
    period = f" per {span}" if (span := units(result.case).get("period")) else ""
    return f"Today's network costs {cell_text(today)}{currency}{period}. This plan {change}."


def objective_name(case: Case) -> str:
    """With its currency, unless it weighs several objectives."""
    weighs = case.spec.objectives and not case.settings.get("versus")
    return case.spec.objective if weighs else with_unit(case.spec.objective, units(case), "cost")


def labelled(result: Result) -> tuple[dict[str, float], dict[str, float]]:
    """The breakdown and the single numbers, with their units in their names where those are known."""
    known = units(result.case)
    singles = {name: part for name, part in result.plan.records.items() if not isinstance(part, list)}
    return (
        {with_unit(name, known, "cost"): value for name, value in result.breakdown.items()},
        {with_unit(name, known): value for name, value in {**singles, **result.figures}.items()},
    )


def labelled_tables(result: Result, tables: Mapping[str, pd.DataFrame] | None = None) -> dict[str, pd.DataFrame]:
    """The plan's tables, or these copies of them, with units in their headings."""
    heading = partial(with_unit, units=units(result.case))
    return {name: table.rename(columns=heading) for name, table in (tables or result.plan.tables).items()}


def facts(result: Result) -> dict[str, Mapping[str, Any]]:
    """A result's single values, by section and name."""
    request = result.request
    run = {"model": result.model, "case": result.case.name, "algorithm": result.algorithm, "seed": result.seed}
    limits = dict(zip(("time_limit", "evaluation_limit"), asdict(request.budget).values(), strict=True))
    effort = {"evaluations": result.evaluations, "seconds": result.seconds, "stopped_early": result.stopped}
    singles = {name: part for name, part in result.plan.records.items() if not isinstance(part, list)}
    return {
        "outcome": {"objective": result.objective, "status": result.status, "bound": result.bound, "gap": result.gap},
        "breakdown": result.breakdown,
        "figures": {**singles, **result.figures},
        "run": {**run, **limits, "workers": request.workers, **effort},
        "parameters": result.parameters,
        "settings": result.case.settings,
    }
