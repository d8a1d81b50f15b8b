"""The scenarios of a what-if study, and their runs. Each is a name, its edits as text, and the part that it is in.

An edit of something that the case does not use is refused, as its scenario would seem to show that it does not matter.
"""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain, product
from typing import Any

import numpy as np

from workbench.core.case import Case
from workbench.core.errors import CaseError, InputError
from workbench.core.limits import check_runs
from workbench.core.parameter import typed
from workbench.core.plan import Place, Plan, Record
from workbench.core.tables import DISTANCE_SETTINGS, PLACE, WINDOW, Setting
from workbench.models.sites.freight import PRICES
from workbench.models.usage import unused
from workbench.studies.arguments import as_list
from workbench.studies.execution.jobs import Job
from workbench.studies.scenarios.costing import REPEATED_ROWS, ScenarioStudy, costing_budget, distinct, with_repeats
from workbench.studies.scenarios.edits import (
    Edit,
    closing,
    column_of,
    edited,
    forcing,
    parse,
    place_names,
    present_values,
    site_tables,
)
from workbench.studies.words import scenario_words

BASE = "base"
SHORT = "short"  # the status of an outage in which demand that must be served cannot be
TORNADO_BARS = 10

Scenario = dict[str, Any]
Named = Mapping[str, str | Iterable[Edit | str]] | Iterable[str]


class Scenarios(ScenarioStudy):
    """The runs of a what-if study, and the best of them for each scenario and algorithm."""

    labels = ("scenario", "entrant")

    @property
    def total(self) -> int:
        own, lost = len(self._own), len(self._losses)
        if self.design["lose_sites"] and not self.chosen:
            lost = len(self.names) // 2
        runs = len(self.seeds) * (len(self.entrants) * (1 + own + lost) + len(self.design["repeated"]))
        planned = len(self._designs) if self.stage("first") else len(self.entrants)
        runs += planned * len(self.seeds) * (own * self._keeps_sites + lost * self._has_outages)
        return runs + (planned * (own + 1) + min(REPEATED_ROWS, planned * (own + 1))) * self._keeps_sites

    @property
    def _keeps_sites(self) -> bool:
        return self.design.get("keep_sites", False)

    @property
    def _has_outages(self) -> bool:
        return self.design.get("outages", False)

    @cached_property
    def _own(self) -> dict[str, list[str]]:
        """The edits of each scenario that was asked for."""
        return {scenario["name"]: scenario["edits"] for scenario in self.design["scenarios"]}

    @cached_property
    def _losses(self) -> dict[str, list[str]]:
        """The edits of each further scenario, in which a site is lost."""
        return {item["name"]: item["edits"] for item in self.all_scenarios if item["name"] not in self._own}

    @cached_property
    def edits(self) -> dict[str, list[str]]:
        """Those of each scenario, by its name."""
        return {BASE: [], **self._own, **self._losses}

    def _edits_of(self, record: Record) -> Sequence[str]:
        return () if "lost" in record else self.edits[record["scenario"]]

    @cached_property
    def names(self) -> dict[Place, str]:
        return place_names(self.case, site_tables(self.case))

    @cached_property
    def all_scenarios(self) -> list[Scenario]:
        """The design's scenarios, and the loss of each site that the first algorithm's base plan opens."""
        scenarios = list(self.design["scenarios"])
        base = self.chosen.get((BASE, self.entrants[0]), {}) if self.design["lose_sites"] else {}
        for site in (Place(*site) for site in base.get("sites", ()) if Place(*site) in self.names):
            edit, about = closing(self.case, site), {**site._asdict(), "name": self.names[site]}
            name = edit + " (outage)" * (self._has_outages and edit in self._own)
            scenarios.append({"name": name, "edits": [edit], "part": "loss", "site": about})
        return scenarios

    @cached_property
    def titles(self) -> dict[str, str]:
        """What to call each scenario: the name that the user gave it, or else its edits in words."""
        return {BASE: "Base"} | {
            name: scenario_words(self.case, edits) if name == ", ".join(edits) else name
            for name, edits in self.edits.items()
            if name != BASE
        }

    def jobs(self, stage: int) -> Iterable[Job] | None:
        if stage == 0:
            return self._jobs("first", [BASE], self.entrants, {})
        if stage == 1:
            starts, aim = self._starts("first"), "redesign" if self._keeps_sites else "design"
            again = self._jobs("again", [BASE], self.design["repeated"], starts)
            return chain(again, self._jobs(aim, self._own, self.entrants, starts))
        if stage == 2:
            kept = list(self._own) * self._keeps_sites + list(self._losses) * self._has_outages
            starts = self._starts("first", "again") if self._losses or kept else {}
            closed = self._jobs("redesign" if self._has_outages else "design", self._losses, self.entrants, starts)
            return chain(closed, map(self._keeping, self._jobs("design", kept, self._designs, starts)))
        return with_repeats(list(self._rows())) if stage == 3 and self._keeps_sites else None

    def _jobs(
        self, stage: str, scenarios: Iterable[str], names: Container[str], starts: Mapping[str, Plan]
    ) -> Iterator[Job]:
        entrants = [entrant for entrant in self.design["entrants"] if entrant["name"] in names]
        edits = {name: tuple(parse(self.case, text) for text in self.edits[name]) for name in scenarios}
        for name, entrant, seed in product(edits, entrants, self.seeds):
            labels = {"stage": stage, "scenario": name, "entrant": entrant["name"]}
            start = starts.get(entrant["name"]) if self.solver(entrant["algorithm"]).takes_start else None
            yield self.job(entrant, seed, labels, edits=edits[name], start=start)

    def _starts(self, *stages: str) -> dict[str, Plan]:
        best = [record for record in self._best_of(*stages).values() if record["objective"] is not None]
        return {r["entrant"]: self.result(r["run"]).plan for r in best if r["entrant"] in self.design["warm"]}

    def _keeping(self, job: Job) -> Job:
        """The job with the base plan's sites. In an outage, the site that it would close is lost instead."""
        labels = {**job.labels, "kept": self._designs[job.labels["entrant"]]["opens"]}
        if job.edits and labels["scenario"] in self._losses:
            return replace(job, labels=labels | {"lost": list(job.edits[0].place)}, edits=(), compared=False)
        return replace(job, labels=labels, compared=False)

    def _rows(self) -> Iterator[Job]:
        """For the base and each scenario, a row of all the designs that were found. The base plan's is the first."""
        for entrant in (entrant for entrant in self.design["entrants"] if entrant["name"] in self._designs):
            name, budget = entrant["name"], costing_budget(self.case, self.budget)
            redesigns = [record for record in self._best_of("redesign").values() if record["entrant"] == name]
            offers = self._offers(entrant, distinct([self._designs[name], *redesigns]))
            jobs = list(self._jobs("offers", [BASE, *self._own], [name], {}))[:: len(self.seeds)]
            yield from (replace(job, offers=offers, budget=budget) for job in jobs)

    def _best_of(self, *stages: str) -> dict[tuple[str, str], Record]:
        """The best run of each scenario and algorithm. A tie goes to the base's second solve, else the earlier run."""

        def rank(record: Record) -> tuple[bool, float, bool]:
            return record["objective"] is None, self.spec.sign * (record["objective"] or 0), record["stage"] == "first"

        best: dict[tuple[str, str], Record] = {}
        for record in self.stage(*stages):
            key = record["scenario"], record["entrant"]
            best[key] = min(best.get(key, record), record, key=rank)
        return best

    @cached_property
    def chosen(self) -> dict[tuple[str, str], Record]:
        """By scenario and algorithm, the run that counts."""
        return self._best_of("first", "again", "design")

    @cached_property
    def _designs(self) -> dict[str, Record]:
        """The base's best run, for each algorithm that has a design."""
        return {name: record for (_, name), record in self._best_of("first", "again").items() if "opens" in record}

    def site_moves(self, scenario: str, algorithm: str, named: bool = True) -> dict[str, list[str]]:
        """The sites that "opened" and "closed" against the base. Empty unless both have a plan."""
        new, old = (self.chosen.get((name, algorithm), {}).get("sites") for name in (scenario, BASE))
        if new is None or old is None:
            return {}
        names, sides = self.names if named else {}, {"opened": (new, old), "closed": (old, new)}
        moved = {kind: [Place(*site) for site in own if site not in other] for kind, (own, other) in sides.items()}
        return {kind: [names.get(site, site.id) for site in sites] for kind, sites in moved.items()}


@typed
def grid_axes(case: Case, vary: Mapping[str, Any], scale: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each setting or column, its values and the edit that makes each."""
    axes: list[dict[str, Any]] = []
    for sign, given in (("=", vary), ("*", scale)):
        for target, several in given.items():
            values = [_value(value) for value in as_list(several)]
            if not values or len(set(values)) < len(values) or (sign == "*" and target in vary):
                raise InputError(f"Give {target} once, with one or more values that all differ, not {values}.")
            axes.append({"target": target, "values": values, "edits": [f"{target}{sign}{value}" for value in values]})
    check_runs(math.prod(len(axis["values"]) for axis in axes))
    edits = [parse(case, text) for axis in axes for text in axis["edits"]]
    _refuse_idle(edits, [case, *(_checked(case, [edit]) for edit in edits)])
    return axes


def grid_scenarios(axes: list[dict[str, Any]]) -> Iterator[Scenario]:
    for cell in product(*(zip(axis["values"], axis["edits"], strict=True) for axis in axes)) if axes else ():
        values, edits = map(list, zip(*cell, strict=True))
        yield {"name": ", ".join(edits), "edits": edits, "part": "grid", "values": values}


def named_scenarios(case: Case, given: Named) -> Iterator[Scenario]:
    """Read a dict of edits by name, or texts such as `NAME: EDIT; EDIT`, in which the name is optional."""
    for name, written in given.items() if isinstance(given, Mapping) else map(_named, as_list(given)):
        parts = written.split(";") if isinstance(written, str) else as_list(written)
        texts = [str(part).strip() for part in parts if str(part).strip()]
        if not texts:
            raise InputError(f"The scenario '{name or ''}' has no edits. Give it one, such as demand +20%.")
        edits = [parse(case, part) for part in parts if str(part).strip()]
        _refuse_idle(edits, [case, _checked(case, edits)])
        yield {"name": str(name or ", ".join(texts)), "edits": texts, "part": "named"}


def tornado_scenarios(case: Case, targets: Iterable[str], swing: float) -> Iterator[Scenario]:
    for target in dict.fromkeys(targets):
        _refuse_idle([edit := parse(case, f"{target}*{1 + swing}")], [case])
        with suppress(CaseError):  # a swing past a column's limit is no mistake of the user's, so it becomes a row
            edited(case, [edit])
        for side, text in zip(("low", "high"), _swung(case, target, swing), strict=True):
            yield {"name": text, "edits": [text], "part": "tornado", "target": target, "side": side}


def scalable(case: Case) -> list[str]:
    """The numbers that the case uses, and that are not all zero or blank. Those with a slider come first."""
    places = {*(column.name for column in PLACE), *WINDOW}  # in space or time: a factor means nothing there
    columns = [
        f"{table.name}.{column.name}"
        for table in case.spec.tables
        for column in table.columns
        if column.kind == "number" and column.name in case.frames.get(table.name, ()) and column.name not in places
        if table.name != "shipments" and (table.name != "tariffs" or column.name in PRICES)
        if np.nan_to_num(case.frames[table.name][column.name].to_numpy(float)).any()
    ]
    settings = [
        setting.name for setting in case.spec.settings if setting.kind == "number" and case.settings[setting.name]
    ]
    sliders = [slider.target for slider in case.spec.guide.sliders]
    idle = unused(case)
    return sorted((name for name in columns + settings if name not in idle), key=lambda name: name not in sliders)


def usual_targets(case: Case) -> list[str]:
    """The tornado's default inputs. It skips counts, and what only sets the units or a measure."""
    idle = {setting.name for setting in case.spec.settings if setting.whole or setting in DISTANCE_SETTINGS}
    idle |= {"horizon"} if case.settings.get("coverage_share") else {"horizon", "coverage_distance"}
    return [target for target in scalable(case) if target not in idle][:TORNADO_BARS]


def _named(text: Any) -> tuple[str | None, Any]:
    name, colon, edits = text.partition(": ") if isinstance(text, str) else ("", "", "")
    return (name.strip(), edits) if colon else (None, text)


def swings(setting: Setting, value: float, swing: float) -> tuple[float, float]:
    """A lower and a higher value. A bounded setting, such as a service level, moves part of the way to each limit."""
    if setting.whole:
        step = max(1, round(value * swing))
        return max(min(value, 1), value - step), min(setting.high, value + step)
    if math.isfinite(setting.high):
        return value - swing * (value - setting.low), value + swing * (setting.high - value)
    return value * (1 - swing), value * (1 + swing)


def _swung(case: Case, target: str, swing: float) -> list[str]:
    setting = next((setting for setting in case.spec.settings if setting.name == target), None)
    if setting and (value := case.settings[target]) is not None:
        return [f"{target}={end:.6g}" for end in swings(setting, value, swing)]
    return [f"{target}*{1 - swing:g}", f"{target}*{1 + swing:g}"]


def _checked(case: Case, edits: Sequence[Edit]) -> Case:
    """A mistake is refused before any run starts. A scenario that is merely impossible is not a mistake."""
    try:
        return edited(case, edits)
    except CaseError as error:
        raise InputError(f"The edit {'; '.join(map(str, edits))} is refused. {error.findings[0]}") from None


def _refuse_idle(edits: Sequence[Edit], cases: Sequence[Case]) -> None:
    """`cases` are the base and what the edits make of it, as one edit may bring another's setting into use."""
    for edit in edits:
        if (reason := _idle(cases[0], edit)) and all(_idle(case, edit) for case in cases[1:]):
            raise InputError(f"The edit {edit} would change nothing. {reason}")


def _idle(case: Case, edit: Edit) -> str:
    """Why the edit has no bearing on the cost, and what would. Empty if it has one."""
    if reason := unused(case).get(edit.target):
        return f"This case does not use {edit.target}. {reason}"
    if edit.scales and edit.value != 1 and not present_values(case, edit).fillna(0).any():
        return f"{edit.target} is 0 or blank there. Give it a value with =."
    if column_of(case, edit).kind == "text" and _same_numbers(case, _checked(case, [edit])):
        return f"{edit.target} is only a label here. To move a place, change its coordinates."
    if edit.row is not None and edit.name not in ("status", "existing") and _is_closed(case, edit):
        return f"{edit.row} has the status closed. Add {forcing(edit.place, 'open')} or {forcing(edit.place, None)}."
    return ""


def _is_closed(case: Case, edit: Edit) -> bool:
    """A site that stands today counts in today's cost, whatever its status."""
    status, existing = (present_values(case, replace(edit, name=name)) for name in ("status", "existing"))
    return bool(status.eq("closed").all() and not existing.eq("yes").any())


def _same_numbers(one: Case, other: Case) -> bool:
    return all(
        frame.select_dtypes("number").equals(other.frames[name].select_dtypes("number"))
        for name, frame in one.frames.items()
    )


def _value(given: object) -> float | str:
    try:
        number = float(str(given))
    except ValueError:
        return str(given).strip()
    return str(given) if not math.isfinite(number) else int(number) if number.is_integer() else number
