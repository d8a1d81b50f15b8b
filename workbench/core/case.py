"""A case, the model that it is a case of, and its arrays for solvers. Each of the three leads to the others."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Flags, Floats
from workbench.core.display import page
from workbench.core.errors import Finding, InputError, suggest
from workbench.core.huge_costs import without_forbidden
from workbench.core.parameter import Opening, Parameter, Slider
from workbench.core.plan import Evaluation, Network, Plan
from workbench.core.run.encoding import Encoding, Solution
from workbench.core.tables import Schema

Generated = tuple[dict[str, pd.DataFrame], dict[str, Any]]
Editor = Callable[["Case", Mapping[str, pd.DataFrame], Mapping[str, object]], "Case"]
ONE_OBJECTIVE = (
    "needs two objectives, and this case has one. Choose another algorithm, or add a second objective: by the setting "
    "versus where the model has it, or by objectives= in wb.problem or wb.variant."
)
MOST_CELLS = 6  # of a column, whose changes are recorded one by one


class Change(NamedTuple):
    """What an edit did: to a setting if `table` is None, to a whole column if `row` is, or else to a cell."""

    table: str | None
    row: str | None  # its id, or the ids at the ends of a lane
    name: str | None  # None if rows were added or removed
    value: Any = None  # of the setting or the cell
    factor: float | None = None  # if the whole column was scaled


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """The checked tables and settings of one problem. `wb.load` and `wb.generate` make one; it never changes.

    Attributes:
        name: The name of its file, folder or sample.
        model: The model's id, such as "location-routing".
        tables: DataFrames by name, with the known columns that were given. Blanks are missing values.
        settings: Every setting of the model, with defaults filled in.
        notes: What the reader has to say about the files. These remarks are harmless.
        warnings: Those that the case was stored with. Reading gives none: it asks instead.

    >>> case = wb.load("classroom-routes")
    >>> case.model, list(case.tables)
    ('location-routing', ['depots', 'customers'])
    """

    name: str
    spec: Model
    frames: Mapping[str, pd.DataFrame]
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = field(default=())
    warnings: tuple[str, ...] = ()
    assumed: frozenset[str] = frozenset()  # the settings that nobody gave
    towns: tuple[Any, ...] = ()  # what was found for the rows that gave a town and no coordinates
    sources: tuple[str, ...] = ()  # full paths of the files and folders that it was read from; no export replaces one
    edits: tuple[Change, ...] = ()  # since it was loaded; reports name them
    compared: bool = True  # whether its plans are compared with today's network
    roads: str = ""  # the shapes of the roads that `wb.roads` measured along; see reading/roads/shapes.py
    editor: Editor | None = None  # from the reader that made it, since an edit may hold text and towns

    @property
    def model(self) -> str:
        return self.spec.id

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables: changing one leaves the case as it is."""
        return {name: frame.copy() for name, frame in self.frames.items()}

    @cached_property
    def problem(self) -> Problem:
        """Lanes with a huge cost are left out, unless it is proved that no plan can do without them."""
        if passable := self.passable:
            problem = self.spec.problem(replace(self, frames={**self.frames, **passable}))
            if not any(problem.infeasibilities()):
                return problem
        return self.spec.problem(self)

    @cached_property
    def passable(self) -> dict[str, pd.DataFrame]:
        """The tables that hold a huge cost for "no road", without those rows."""
        return without_forbidden(self.spec, self.frames, self.settings)

    def edit(self, tables: Mapping[str, pd.DataFrame] | None = None, **settings: object) -> Case:
        """A checked copy with some tables or settings replaced. Raises `CaseError` if that makes a mistake.

        Args:
            tables: Whole tables by name. Those left out stay as they are.
            **settings: New values of settings. Text, such as "08:30", is read as a cell of a file would be.

        >>> case = wb.load("classroom-routes")
        >>> customers = case.tables["customers"].assign(demand=1)
        >>> case.edit({"customers": customers}, vehicle_cost=40).settings["vehicle_cost"]
        40.0
        """
        if not isinstance(tables, Mapping | None):
            raise InputError(
                f"Give the tables by name, as in {{'customers': frame}}, not as a {type(tables).__name__}."
            )
        tables = tables or {}
        if self.editor is None:
            raise InputError(f"'{self.name}' was put together by hand. Give its tables to workbench.load to edit it.")
        edited = self.editor(self, tables, settings)
        changes = [
            *(
                Change(None, None, name, value)
                for name, value in edited.settings.items()
                if value != self.settings.get(name)
            ),
            *(change for name in tables for change in _changes(name, self.frames.get(name), edited.frames.get(name))),
        ]
        return replace(edited, edits=_in_all([*self.edits, *changes]))

    def ids(self, table: str) -> list[str]:
        return self.frames[table]["id"].tolist()

    def names(self, table: str, ids: Iterable[str]) -> list[str]:
        """What to call these places: their names where they have them, or else their ids."""
        frame = self.frames[table]
        known = frame.groupby("id")["name"].first().dropna().to_dict() if "name" in frame else {}
        return [known.get(key, key) for key in ids]

    def numbers(self, table: str, column: str) -> Floats:
        """A column as a new array, with its default where it is blank or absent."""
        frame = self.frames[table]
        default = next(item.default for item in self.spec.table(table).columns if item.name == column)
        values = frame[column].to_numpy(float) if column in frame else np.full(len(frame), np.nan)
        return np.where(np.isnan(values), np.nan if default is None else default, values)

    def forced(self, table: str, status: str) -> Flags:
        """Which rows have this status."""
        frame = self.frames[table]
        return np.array(frame["status"] == status) if "status" in frame else np.zeros(len(frame), bool)

    def has_costs(self, *beside: str) -> bool:
        """Whether anything costs money, beside the settings and columns with these names."""
        priced = [
            (item.name, self.settings[item.name])
            for item in self.spec.settings
            if item.unit.startswith("money") and item.name not in self.assumed
        ]
        for table, frame in self.frames.items():
            columns = [item.name for item in self.spec.table(table).columns if item.unit.startswith("money")]
            priced += frame.filter(columns).any().items()
        return any(cost for name, cost in priced if name not in beside)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("problem", "passable")}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(frame):,} {name}" for name, frame in self.frames.items())
        return f"<Case '{self.name}': {self.model}; {sizes}>"

    def _repr_html_(self) -> str:
        settings = pd.DataFrame(self.settings.items(), columns=["name", "value"]).dropna()
        return page(f"{self.name} ({self.model})", {"settings": settings, **self.frames}, self.notes, self.warnings)


def _changes(table: str, before: pd.DataFrame | None, after: pd.DataFrame | None) -> Iterator[Change]:
    if before is None or after is None or len(before) != len(after):
        yield Change(table, None, None)
        return
    keys = after[["id"]] if "id" in after else after.iloc[:, :2]
    for name in dict.fromkeys([*after, *before]):
        old, new = (frame.get(name, pd.Series(np.nan, frame.index)) for frame in (before, after))
        rows = np.flatnonzero(~(old.eq(new).fillna(False) | (old.isna() & new.isna())).to_numpy(bool))
        scalable = len(rows) and old.dtype.kind == new.dtype.kind == "f" and 0 < abs(old.sum()) < np.inf
        if scalable and np.allclose(old * (factor := new.sum() / old.sum()), new, 1e-9, 0, equal_nan=True):
            yield Change(table, None, name, factor=float(factor))
        elif len(rows) > MOST_CELLS:
            yield Change(table, None, name)
        else:
            for row, value in zip(rows, new.iloc[rows].tolist(), strict=True):
                yield Change(table, " to ".join(map(str, keys.iloc[row])), name, None if pd.isna(value) else value)


def _in_all(changes: Iterable[Change]) -> tuple[Change, ...]:
    """One change for each setting, column or cell: the last value, or the product of the factors."""
    latest: dict[object, Change] = {}
    for change in changes:
        if (earlier := latest.get(change[:3])) and change.factor is not None:
            change = change._replace(factor=earlier.factor and earlier.factor * change.factor)
        latest[change[:3]] = change
    return tuple(latest.values())


class Problem(ABC, Generic[Solution]):
    """A case as arrays. Runs in several threads share it, so nothing in it changes once it is made.

    A `Solution` is the model's own compact form of a plan, by position rather than by id. What only some problems
    have, such as a front or today's network, is in core/protocols.py.
    """

    offset = 0.0  # a cost that every plan pays, and that the scores inside a search leave out

    def __init__(self, case: Case) -> None:
        self.case = case

    def infeasibilities(self) -> Iterable[str]:
        """Reasons, in numbers and names, why no plan can exist. Only what is proved belongs here."""
        return ()

    def prepare(self, lean: bool = False) -> Iterable[object]:
        """The steps of the set-up that all runs on the case share. A run may stop between two, so keep each short.

        With `lean`, leave out the arrays that are so large that a `lean` algorithm does without them.
        """
        return ()

    @abstractmethod
    def encoding(self) -> Encoding[Solution]:
        """The genes of one run."""

    def measured(self) -> Encoding[Solution]:
        """The same with their `figures`, for a run that asks for those."""
        return self.encoding()

    @abstractmethod
    def plan(self, solution: Solution) -> Plan:
        """The solution in the user's terms."""

    @abstractmethod
    def solution(self, plan: Plan) -> Solution:
        """As much of a plan as applies here. It may come from an edited case, and be partial or infeasible."""

    @abstractmethod
    def evaluate(self, plan: Plan) -> Evaluation:
        """The re-check, which has the last word. Raise `PlanError` if the plan is infeasible."""

    def network(self, plan: Plan) -> Network:
        """The plan's open sites and links, in a model with places."""
        return Network({}, ())


@dataclass(frozen=True)
class Guide:
    """How the screens introduce a model, and which sliders they offer on its cases."""

    question: str = ""  # the one that it answers, as a planner would ask it
    needs: tuple[str, ...] = ()  # the data that it needs beyond customers, in the same words as other models use
    opening: Opening | None = None
    sliders: tuple[Slider, ...] = ()


@dataclass(frozen=True)
class Model(Schema):
    """All that the rest of the package knows of a model. See docs/architecture.md for how to add one.

    A model that has more, such as a follow-on case, is a subclass with the members of a protocol in core/protocols.py.
    """

    title: str
    summary: str
    paper: str
    check: Callable[[Case], Iterable[Finding]]  # beyond the schema; the frames' index is the user's row number
    problem: Callable[[Case], Problem]
    algorithms: tuple[Algorithm, ...]  # the default first
    generate: Callable[..., Generated]  # from a random generator and the values of `sizes`
    sizes: tuple[Parameter, ...]
    objective: str = "Total cost"
    maximise: bool = False
    objectives: tuple[str, ...] = ()  # the two figures that a front trades off; lower is better in both
    withheld: tuple[tuple[str, str], ...] = (("nsga2", ONE_OBJECTIVE), ("mohs", ONE_OBJECTIVE))  # why an id is lacking
    guide: Guide = Guide()
    unused: Callable[[Case], Iterable[tuple[str, str]]] = lambda case: ()  # see models/usage.py
    review: Callable[[Case], Iterable[Finding | str]] = lambda case: ()  # its questions and notes on a valid case
    remake: Callable[[Mapping[str, Any]], Model] | None = None  # only a variant has it, in place of `under`

    def under(self, settings: Mapping[str, Any]) -> Model:
        """The model as a case with these settings has it. A function's settings say whether it is maximised."""
        return self

    @property
    def has_places(self) -> bool:
        """Whether its cases are networks, with a map and scenarios."""
        return any("id" in table.names for table in self.tables)

    @property
    def sign(self) -> int:
        """A score is the objective times this, so that lower is always better."""
        return -1 if self.maximise else 1

    def gap(self, objective: float, reference: float) -> float:
        """How much worse `objective` is than `reference`, as a fraction of it."""
        if reference == 0:
            return 0.0 if objective == 0 else self.sign * np.sign(objective) * np.inf
        return self.sign * (objective - reference) / abs(reference)

    def algorithm(self, choice: str | Algorithm) -> Algorithm:
        """One of the model's algorithms by id, or the user's own as it is."""
        if isinstance(choice, Algorithm):
            return choice
        if not isinstance(choice, str):
            raise InputError(f"{choice!r} is not an algorithm. Give an id, or decorate it with @workbench.algorithm().")
        known = {algorithm.id: algorithm for algorithm in self.algorithms}
        if choice not in known and (reason := dict(self.withheld).get(choice)):
            raise InputError(f"{choice} {reason}")
        if choice not in known:
            raise InputError(f"{self.id} has no algorithm '{choice}'. {suggest(choice, known)}")
        return known[choice]
