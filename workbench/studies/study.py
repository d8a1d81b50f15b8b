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

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case, Model
from workbench.core.display import page
from workbench.core.errors import InputError, NoPlanError, WorkbenchError
from workbench.core.plan import Record
from workbench.core.result import Result
from workbench.reading.samples import best_known
from workbench.studies import statistics
from workbench.studies.execution.jobs import Job
from workbench.studies.measures import Measure, find_measure, measured
from workbench.studies.store import entries as store
from workbench.studies.words import asked, runs_words

FORMAT = 1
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
    details: ClassVar[Sequence[str]] = ("runs",)  # the tables that `digest` leaves out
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

    def solver(self, name: str) -> Algorithm:
        """An algorithm of the design, which may be the user's own."""
        return self.spec.algorithm(self.own.get(name, name))

    def job(self, entrant: Mapping[str, Any], seed: int, labels: Mapping[str, Any], **more: Any) -> Job:
        """A run of an `algorithm` of the design with its `parameters`. `more` are further fields of the job."""
        algorithm = self.own.get(entrant["algorithm"], entrant["algorithm"])
        return Job(algorithm, entrant["parameters"], seed, labels, **{"budget": self.budget, **more})

    def stage(self, *names: str) -> list[Record]:
        return [record for record in self.records if record.get("stage", "design") in names]

    @property
    def entrants(self) -> list[str]:
        return [entrant["name"] for entrant in self.design["entrants"]]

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
    def question(self) -> list[str]:
        """The conditions and edits of each case. Where cases are several, they are named."""
        return [f"{case.name}. " * (len(self.cases) > 1) + words for case in self.cases for words in asked(case)]

    @property
    def account(self) -> str:
        """What was run, in a line."""
        names, seeds = ", ".join(case.name for case in self.cases), [record["seed"] for record in self.records]
        span = " to ".join(map(str, sorted({min(seeds), max(seeds)}))) if seeds else ""
        used = f", with seed{'s' * (len(set(seeds)) > 1)} {span}" if seeds else ""
        return f"{self.title} on {names}: {runs_words(len(self.records), self.budget)}{used}."

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What to bear in mind when reading the tables."""
        return (*(self._cautions() if self.has_plans else ()), *filter(None, [self.reuse]))

    @property
    def reuse(self) -> str:
        """What became of the runs that the store had of this study. Empty if it had none."""
        if count := self.outdated:
            return f"None of the {count:,} stored runs was reused: your code did not give the same result again."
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
        return self._load(self.id, record)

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
        return jsonable(data)

    def digest(self) -> dict[str, pd.DataFrame]:
        """The main tables and columns, narrow enough for a terminal."""
        return {name: self.in_words(table) for name, table in self.tables.items() if name not in self.details}

    def in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        """One of its tables for people to read: inputs, scenarios and sites are called as the conclusion calls them."""
        return table

    def _load(self, id: int, record: Record) -> Result:
        return store.load_result(id, record["run"], self.named[self.case_name(record)])

    def _listed(self, records: Iterable[Record]) -> list[Record]:
        keys = ("run", *self.labels, "algorithm", "parameters", "scenario", *OUTCOME, "reason")
        return [{**{key: record.get(key) for key in keys}, **self._figures(record)} for record in records]

    def _frame(self, records: Sequence[Record]) -> pd.DataFrame:
        places = pd.DataFrame(records, columns=["run", *self.labels, "algorithm"])
        outcomes = pd.DataFrame(records, columns=list(OUTCOME)).astype({"objective": float, "bound": float})
        renamed = {name: f"{name} (parameter)" for name in (*places, *outcomes, *self._figure_names)}
        parameters = pd.DataFrame([record["parameters"] for record in records]).rename(columns=renamed)
        frame = pd.concat([places, parameters, outcomes, pd.DataFrame(map(self._figures, records))], axis=1)
        reasons = [record.get("reason") for record in records]
        return frame.assign(reason=reasons) if any(reasons) else frame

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
        lines = [*self.question, self.conclusion, *self.notes, self.account]
        return page(self.title, self.tables, lines, self.warnings)


def jsonable(value: Any) -> Any:
    """The value in JSON's own types. What is not finite becomes None."""
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [jsonable(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def compact(record: Mapping[str, Any]) -> Record:
    """A record as a study holds it, with its long lists as arrays."""
    return {**record, **{key: np.array(record[key]) for key in ARRAYS if key in record}}
