"""What all studies share. A study is a design, the records of its finished runs, and their analysis."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from workbench.core.algorithm import SEED, Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case, Model
from workbench.core.display import page
from workbench.core.errors import InputError, NoPlanError, WorkbenchError
from workbench.core.limits import RUNS
from workbench.core.parameter import Parameter
from workbench.core.result import Result
from workbench.reading.samples import best_known
from workbench.studies import statistics
from workbench.studies.execution.jobs import Job, Record
from workbench.studies.measures import Measure, find_measure, measured
from workbench.studies.store import entries as store

FORMAT = 1
REPLICATES = Parameter("replicates", default=5, low=1, high=RUNS, help="Runs of each setting, one per seed.")
ALL_CASES = "all cases"
ARRAYS = ("curve", "served", "front", "earlier")
OUTCOME = ("seed", "status", "objective", "bound", "seconds", "evaluations")


@dataclass(frozen=True, eq=False, repr=False)
class Study(ABC):
    """A study, finished or not. Its tables are DataFrames, and cover the runs that have finished.

    Read `conclusion`, `warnings` and `notes` first, then `tables` and `runs`. `result(run)` gives a run's `Result`.

    A kind of study is a subclass that lists its `jobs` and analyses their records, a function that designs it (see
    `study_function`), and an entry in `history.KINDS`.

    Args:
        cases: The cases that it solves.
        design: All that decides which runs are made, in JSON's types.
        own: The user's own algorithms, by their names in the design.
        records: A short record of each finished run.
        id: Its entry in the store.
        reused: How many runs were found in the store.
        outdated: How many stored runs were passed over, because the user's code did not repeat them.
    """

    kind: ClassVar[str]
    # The tables that `digest` leaves out.
    details: ClassVar[tuple[str, ...]] = (
        "runs",
        "trials",
        "confirmation_runs",
        "history",
        "time_effects",
        "time_anova",
    )
    unstated: ClassVar[str | None] = "objective"  # the measure of a design that names none

    cases: tuple[Case, ...]
    design: Mapping[str, Any]
    own: Mapping[str, Algorithm] = field(default_factory=dict)
    records: Sequence[Record] = ()
    id: int | None = None
    reused: int = 0
    outdated: int = 0

    @property
    @abstractmethod
    def labels(self) -> tuple[str, ...]:
        """The columns that place a run in the design."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def total(self) -> int:
        """How many runs the study has. It is an estimate while later runs depend on unfinished ones."""

    @abstractmethod
    def jobs(self, stage: int) -> Iterable[Job] | None:
        """The runs of a stage, which may depend on the records of earlier ones; None after the last stage."""

    @abstractmethod
    def _analysis(self) -> dict[str, pd.DataFrame]:
        """The study's own tables, the main one first. At least one run has a plan."""

    @abstractmethod
    def _verdict(self) -> str:
        """The conclusion of a finished study in which at least one run has a plan."""

    def _cautions(self) -> Iterator[str]:
        yield from ()

    def _extras(self) -> dict[str, Any]:
        """Further keys of the JSON."""
        return {}

    @property
    def case(self) -> Case:
        return self.cases[0]

    @property
    def spec(self) -> Model:
        return self.case.spec

    @property
    def budget(self) -> Budget:
        return Budget(**self.design["budget"])

    @cached_property
    def named(self) -> dict[str, Case]:
        """The cases, by their names in the tables."""
        return dict(zip(self.design.get("names", [self.case.name]), self.cases, strict=False))

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """What the runs of each case are judged by."""
        chosen = self.design.get("measure", self.unstated)
        return {name: find_measure(chosen, case.spec) for name, case in self.named.items()}

    @cached_property
    def measure(self) -> Measure:
        """What all runs are judged by. Where the cases differ in that, it only names their `measures`."""
        first, *others = dict.fromkeys(self.measures.values())
        name = first.name if all(other.name == first.name for other in others) else "own"
        return Measure(name, "Each case's own measure", first.sign) if others else first

    @cached_property
    def optima(self) -> dict[str, float]:
        """Of the functions whose optimum is known."""
        known = {name: best_known(case) for name, case in self.named.items() if not case.spec.has_places}
        return {name: value for name, value in known.items() if value is not None}

    @cached_property
    def _measured(self) -> dict[str, dict[int, float | None]]:
        """By measure and run. Later runs leave the values of the design's runs alone, as choices rest on those."""
        fronts = ["hypervolume" for case in self.cases if case.spec.objectives]
        names = dict.fromkeys(["objective", *fronts, *(measure.name for measure in self.measures.values())])
        design = self.stage("design")
        later = self.records if len(design) < len(self.records) else ()
        return {name: measured(later, name) | measured(design, name) for name in names}

    def values(self, records: Iterable[Record], name: str | None = None) -> list[float | None]:
        """What these runs reached by their case's measure, or by the one named. None stands for no plan."""
        return [self._measured[name or self.measures[self.case_name(run)].name][run["run"]] for run in records]

    def scores(self, records: Sequence[Record], name: str | None = None) -> Floats:
        """The `values` of some runs of one case, as rank tests take them."""
        case = self.case_name(records[0] if records else {})
        measure = find_measure(name, self.named[case].spec) if name else self.measures[case]
        return statistics.scores(self.values(records, name), measure.sign)

    def case_name(self, record: Record) -> str:
        return record.get("case") or next(iter(self.named))

    @property
    def seeds(self) -> range:
        return range(self.design["seed"], self.design["seed"] + self.design["replicates"])

    @property
    def finished(self) -> bool:
        return len(self.records) >= self.total

    @cached_property
    def has_plans(self) -> bool:
        return any(record["objective"] is not None for record in self.records)

    def with_budget(self, budget: Budget) -> Self:
        """The same design with another budget, and no runs yet."""
        return replace(self, design={**self.design, "budget": asdict(budget)}, records=(), id=None, reused=0)

    def choice(self, name: str) -> str | Algorithm:
        """What to give `run` for an algorithm of the design."""
        return self.own.get(name, name)

    def stage(self, name: str) -> list[Record]:
        return [record for record in self.records if record.get("stage", "design") == name]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run of the design, with a column for each parameter and each of the model's own figures."""
        return self._frame(self.stage("design"))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {**(self._analysis() if self.has_plans else {}), "runs": self.runs}

    @cached_property
    def conclusion(self) -> str:
        if not self.finished:
            return f"{len(self.records):,} of {self.total:,} runs are done, so there is no conclusion yet."
        return self._verdict() if self.has_plans else str(self.failure())

    @property
    def account(self) -> str:
        """What was run, in a line."""
        names, seeds = ", ".join(case.name for case in self.cases), [record["seed"] for record in self.records]
        span = " to ".join(map(str, sorted({min(seeds), max(seeds)}))) if seeds else ""
        used = f", with seed{'s' * (len(set(seeds)) > 1)} {span}" if seeds else ""
        return f"{self.title} on {names}: {len(self.records):,} runs{budget_text(self.budget)}{used}."

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What to bear in mind when reading the tables."""
        return (*(self._cautions() if self.has_plans else ()), *filter(None, [self.reuse]))

    @property
    def reuse(self) -> str:
        """What became of the runs that the store had of this study. Empty if it had none."""
        if self.outdated:
            return (
                f"None of the {self.outdated:,} stored runs was reused: your code did not give the same result again."
            )
        return f"{self.reused:,} of {self.total:,} runs came from the store, and were reused." * bool(self.reused)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of its cases and of its runs, each once, after one for a study that is unfinished."""
        known = {text for case in self.cases for text in case.warnings}
        own = [f"{case.name}: " * (len(self.cases) > 1) + text for case in self.cases for text in case.warnings]
        of_runs = [text for record in self.records for text in record.get("warnings", ()) if text not in known]
        unfinished = f"The study is unfinished: its tables cover {len(self.records):,} of {self.total:,} runs."
        return tuple(dict.fromkeys([unfinished] * (not self.finished) + own + of_runs))

    def failure(self) -> WorkbenchError:
        """Why a study has no plan at all."""
        if not (tried := [record for record in self.records if record["status"] not in ("refused", "failed")]):
            return (WorkbenchError if self.records[0]["status"] == "failed" else InputError)(self.records[0]["reason"])
        first = next((record for record in tried if record["status"] == "not found"), tried[0])
        return NoPlanError(first["reason"], proved=first["status"] == "infeasible")

    def result(self, run: int) -> Result:
        """The whole result of a run, from the store. `run` is its number in the tables."""
        record = next((record for record in self.records if record["run"] == run), None)
        if record is None or self.id is None:
            raise InputError(f"The study has no finished run {run}. See the column 'run' of its tables.")
        if record["objective"] is None:
            raise InputError(f"Run {run} has no plan ({record['status']}): {record['reason']}")
        return store.load_result(self.id, run, self._case_of(record))

    def to_dict(self) -> dict[str, Any]:
        """The study as JSON holds it: each table is a list of records, with null for a blank."""
        data = {
            "format": FORMAT,
            "study": self.kind,
            "id": self.id,
            "model": ", ".join(dict.fromkeys(case.model for case in self.cases)),
            "cases": [case.name for case in self.cases],
            "design": self.design,
            "measure": self.measure.name,
            "finished": self.finished,
            "reused": self.reused,
            "conclusion": self.conclusion,
            "notes": self.notes,
            "warnings": self.warnings,
            **{name: table for name, table in self.tables.items() if name != "runs"},
            **self._extras(),
            "runs": self._listed(self.stage("design")),
        }
        return plain(data)

    def digest(self) -> dict[str, pd.DataFrame]:
        """The main tables and columns, narrow enough for a terminal."""
        return {name: table for name, table in self.tables.items() if name not in self.details}

    def _case_of(self, record: Record) -> Case:
        return self.named[self.case_name(record)]

    def _listed(self, records: Iterable[Record]) -> list[Record]:
        keys = ("run", *self.labels, "algorithm", "parameters", "scenario", *OUTCOME, "reason")
        return [{**{key: record.get(key) for key in keys}, **self._figures(record)} for record in records]

    def _frame(self, records: Sequence[Record]) -> pd.DataFrame:
        first = ["run", *self.labels, "algorithm"]
        frame = pd.DataFrame(
            [{key: r.get(key) for key in (*first, *OUTCOME)} for r in records], columns=[*first, *OUTCOME]
        )
        parameters = pd.DataFrame([record["parameters"] for record in records])
        taken = {*frame, *self._figure_names}
        parameters = parameters.rename(columns=lambda name: f"{name} (parameter)" if name in taken else name)
        parts = [frame[first], parameters, frame[list(OUTCOME)], pd.DataFrame(map(self._figures, records))]
        frame = pd.concat(parts, axis=1).astype({"objective": float, "bound": float})
        if any("reason" in record for record in records):
            frame["reason"] = [record.get("reason") for record in records]
        return frame

    @cached_property
    def _figure_names(self) -> list[str]:
        names = (name for record in self.records for name in record.get("figures", ()))
        return [name for name in dict.fromkeys([*self.spec.objectives, *names]) if name not in (*self.labels, *OUTCOME)]

    def _figures(self, record: Record) -> Record:
        """The model's own figures, a function's error and a front's measures. Blank without a plan."""
        figures = {name: record.get("figures", {}).get(name) for name in self._figure_names}
        if self.optima:
            name, value = self.case_name(record), record["objective"]
            known = value is not None and name in self.optima
            figures["error"] = self.named[name].spec.sign * (value - self.optima[name]) if known else None
        return figures | {name: runs[record["run"]] for name, runs in self._measured.items() if name != "objective"}

    def __repr__(self) -> str:
        return f"<{self.title} on '{self.case.name}': {f'{self.conclusion} {self.reuse}'.strip()}>"

    def _repr_html_(self) -> str:
        return page(self.title, self.tables, [self.conclusion, *self.notes, self.account], self.warnings)


@dataclass(frozen=True)
class Setup:
    """What every study is given: its first seed, each run's budget, the parameters that stay fixed, and the measure."""

    seed: int
    budget: Budget
    parameters: Mapping[str, Any] = field(default_factory=dict)
    measure: str | None = None
    may_run_files: bool = False  # true for a call or a command, and never for a visitor of the app

    def design(self, replicates: int, judged: Sequence[Case] = ()) -> dict[str, Any]:
        """The part of a design that all studies have. One that judges runs against each other gives its cases."""
        if not judged and self.measure not in (None, "objective"):
            raise InputError("This study sets plans against each other, not fronts. Leave the measure out.")
        names = {find_measure(self.measure, case.spec).name for case in judged}
        return {
            **({"measure": names.pop() if len(names) == 1 else None, "names": case_names(judged)} if judged else {}),
            "replicates": REPLICATES.check(replicates),
            "seed": SEED.check(self.seed),
            "budget": asdict(self.budget),
        }


def check_case(case: object) -> Case:
    if not isinstance(case, Case):
        raise InputError(f"Expected a case, not {type(case).__name__}. Make one with workbench.load.")
    return case


def check_cases(cases: Case | Sequence[Case], alike: bool = True) -> tuple[Case, ...]:
    """One or more cases. Those that are `alike` share their algorithms' defaults, and a measure."""
    checked = tuple(map(check_case, listed(cases)))
    if not checked or (alike and len({case.model for case in checked}) > 1):
        raise InputError(f"Give one or more cases{', all of the same model' * alike}.")
    if alike and len({case.spec.sign for case in checked}) > 1:
        raise InputError("Some of the functions are maximised and some minimised. Negate those of one kind.")
    if alike and len({len(case.spec.objectives) for case in checked}) > 1:
        raise InputError("Some of the cases have two objectives and some have one. Study each kind by itself.")
    return checked


def case_names(cases: Sequence[Case]) -> list[str]:
    """The cases' names, numbered where two are alike."""
    names = [case.name for case in cases]
    return [name if names.count(name) == 1 else f"{name} #{i}" for i, name in enumerate(names, 1)]


def register(choice: str | Algorithm, spec: Model, own: dict[str, Algorithm]) -> str:
    """Return an algorithm's name in the design. A user's own algorithm is added to `own`, under a free name."""
    algorithm = spec.algorithm(choice)
    if isinstance(choice, str) or any(algorithm is known for known in spec.algorithms):
        return algorithm.id
    name, taken = algorithm.id, {known.id for known in spec.algorithms}
    while name in taken or own.get(name, algorithm) is not algorithm:
        name += "'"
    own[name] = algorithm
    return name


def listed(values: Any) -> list[Any]:
    """The values as a list. A single value becomes a list of one."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def plain(value: Any) -> Any:
    """The value in JSON's own types. What is not finite becomes None."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def compact(record: Mapping[str, Any]) -> Record:
    """A record as a study holds it, with its long lists as arrays."""
    return {**record, **{key: np.array(record[key]) for key in ARRAYS if key in record}}


def budget_text(budget: Budget) -> str:
    """The words after "10 runs", such as " of 5 s". Empty if each algorithm has its own budget."""
    limits = [f"{budget.time_limit:g} s"] if budget.time_limit else []
    limits += [f"{budget.evaluations:,} evaluations"] if budget.evaluations else []
    return f" of {' or '.join(limits)}" if limits else ""


def settings_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={level_text(value)}" for name, value in values.items())


def level_text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def joined(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def percent(share: float) -> str:
    """An unsigned share with as many digits as it takes to see it."""
    size = 100 * abs(share)
    return f"{size:,.0f}%" if size >= 100 else f"{size:.1f}%" if size >= 1 else f"{size:.2g}%"
