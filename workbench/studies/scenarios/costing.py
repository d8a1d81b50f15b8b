"""Cost each of a few designs in each of many scenarios. Regret, risk and the roadmap are all read off that table.

A run of the study is a row of the table: all designs in one scenario. The first rows are made twice, with two seeds.
The most by which a cost then differs is the search noise, and costs that are nearer than that are a tie.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from workbench.core.algorithm import Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.plan import Place, Record
from workbench.core.result import Result
from workbench.models.sites.one_off import existing_sites
from workbench.studies.arguments import Entrant, Setup, check_case, read_entrants
from workbench.studies.execution.jobs import Job
from workbench.studies.scenarios import fixing
from workbench.studies.scenarios.edits import Edit, edited, site_labels, site_tables
from workbench.studies.scenarios.fixing import Design, Offer, as_records, from_records, site_problem
from workbench.studies.store import entries as store
from workbench.studies.study import Study
from workbench.studies.words import capital, input_words, joined, percent

REPEATED_ROWS = 3
ROUNDING = 1e-7  # the least noise, as a share of a cost
SEARCH_EFFORT, COSTING_EFFORT = 2, 0.2  # times the evaluations that the model gives to today's network


class ScenarioStudy(Study):
    """Runs of one case under edits. A run searches for a design, keeps one, or costs a row of them."""

    @abstractmethod
    def _edits_of(self, record: Record) -> Sequence[str]: ...

    @cached_property
    def noise(self) -> float:
        """The most by which a cost differs between two makings of a row, as a share of it."""
        first: dict[tuple[Any, ...], Floats] = {}
        shares = [ROUNDING]
        for record in (record for record in self.records if "costs" in record):
            costs = np.array(record["costs"], float)
            other = first.setdefault(tuple(map(record.get, self.labels)), costs)
            shares += list((abs(costs - other) / np.maximum(abs(costs), ROUNDING))[~np.isnan(costs - other)])
        return float(max(shares))

    def input_title(self, target: str) -> str:
        """What to call a setting or a column."""
        return capital(input_words(self.case, target))

    def in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{name: table[name].map(self.input_title) for name in table.filter(["input"])})

    def _offers(self, entrant: Record, found: Iterable[Record]) -> list[Offer]:
        """Each design, with the plan of the run that found it if the entrant can use one."""
        useful = self.solver(entrant["algorithm"]).takes_start and not site_problem(self.case).sites_settle_plan
        starts = ((record, self.result(record["run"]).plan if useful and "run" in record else None) for record in found)
        return [Offer(from_records(record["opens"]), start) for record, start in starts]

    def _load(self, id: int, record: Record) -> Result:
        load = partial(store.load_result, id, record["run"])
        return fixing.shown(load, edited(self.case, self._edits_of(record)), record)

    def _cautions(self) -> Iterator[str]:
        if self.noise > ROUNDING:
            finding = f"With another seed, a design's cost moved by up to {percent(self.noise)}"
            yield f"{finding}, so smaller differences count as a tie. A larger budget lessens that."


class DesignStudy(ScenarioStudy):
    """Searches find designs, and each of those is then costed in each scenario. Its `runs` have a row for each cost."""

    @property
    @abstractmethod
    def edits(self) -> Sequence[Sequence[Edit]]:
        """Those of each scenario."""

    @property
    @abstractmethod
    def found(self) -> Sequence[Record]:
        """For each design, the record of the run that found it, or else one that has just the sites that it `opens`."""

    @classmethod
    def planned(cls, setup: Setup, case: Case, algorithm: Entrant, **design: Any) -> Self:
        """The study before any run. By default its budgets count evaluations, so that it repeats."""
        case = case.edit(versus=None) if case.settings.get("versus") else case
        entrants = read_entrants([algorithm], case.spec, setup.parameters)
        usual = Budget(evaluations=SEARCH_EFFORT * site_problem(case).today_effort)
        common = replace(setup, budget=setup.budget or usual).design(1)
        design["today"] = as_records(todays_design(case))
        design |= {"entrants": entrants.design, "costing": costing_budget(case, setup.budget).evaluations}
        return cls((case,), common | design, entrants.own)

    @cached_property
    def _designs(self) -> list[Design]:
        return [from_records(record["opens"]) for record in self.found]

    def _job(self, stage: str, edits: Sequence[Edit], labels: Mapping[str, Any], **more: Any) -> Job:
        """A search; or with `offers` or a `start`, a costing."""
        more |= {"budget": Budget(self.budget.time_limit, self.design["costing"])} if more else {}
        labels = {"stage": stage, "edits": list(map(str, edits)), **labels}
        return self.job(self.design["entrants"][0], self.seeds[0], labels, edits=tuple(edits), compared=False, **more)

    def _row_jobs(self, **more: Any) -> list[Job]:
        more["offers"], numbered = self._offers(self.design["entrants"][0], self.found), enumerate(self.edits, 1)
        return with_repeats([self._job("design", edits, {self.labels[1]: at}, **more) for at, edits in numbered])

    def table(self, figure: str = "costs") -> pd.DataFrame:
        """A row for each finished scenario and a column for each design, both counted from 1. Blank without a plan."""
        blank = [None] * len(self.found)
        cells = {record[self.labels[1]]: record.get(figure, blank) for record in self.stage("design")}
        return pd.DataFrame(list(cells.values()), list(cells), range(1, len(blank) + 1), dtype=float)

    @cached_property
    def runs(self) -> pd.DataFrame:
        costs = self.table().rename_axis(self.labels[1]).reset_index()
        return costs.melt(self.labels[1], var_name="design", value_name="objective")[[*self.labels, "objective"]]

    def words(self, design: Design) -> str:
        return ", ".join(site_words(self.case, design))

    def _extras(self) -> dict[str, Any]:
        """The tables give designs in words, and JSON gives them as records."""
        sites = [record["opens"] for record in self.found]
        return {"designs": self.tables["designs"].assign(sites=sites)} if self.has_plans else {}

    def _listed(self, records: Iterable[Record]) -> list[Record]:
        return self.runs.to_dict("records")

    def _edits_of(self, record: Record) -> Sequence[str]:
        return record["edits"]


def with_repeats(rows: Sequence[Job]) -> list[Job]:
    """These rows, after the repeats of the first few."""
    again = [replace(job, seed=job.seed + 1, labels={**job.labels, "stage": "repeat"}) for job in rows[:REPEATED_ROWS]]
    return [*again, *rows]


def distinct(records: Iterable[Record]) -> list[Record]:
    """The first record with each design."""
    first: dict[object, Record] = {}
    for record in (record for record in records if "opens" in record):
        first.setdefault(frozenset(from_records(record["opens"]).items()), record)
    return list(first.values())


def check_designs(case: Case) -> None:
    if not fixing.has_designs(check_case(case)):
        models = "network-design, inventory-location or location-routing"
        raise InputError(f"Sites can be kept in a case of {models}, but '{case.name}' is one of {case.model}.")


def costing_budget(case: Case, given: Budget) -> Budget:
    """For one design in one scenario. With the sites fixed and a plan to start from, a short search will do."""
    return Budget(given.time_limit, given.evaluations or round(COSTING_EFFORT * site_problem(case).today_effort))


def site_words(case: Case, design: Design) -> list[str]:
    """The sites' names, each with its level if it has several."""
    names = site_labels(case)
    rows = Counter(Place(table, key) for table in site_tables(case) for key in case.ids(table))
    return [names[site] + f" (level {level})" * bool(level and rows[site] > 1) for site, level in design.items()]


def moves(before: Design, after: Design) -> tuple[Design, Design]:
    """The sites that open or take another level, and those that close."""
    opens = {site: level for site, level in after.items() if (site, level) not in before.items()}
    return opens, {site: None for site in before if site not in after}


def move_words(case: Case, before: Design, after: Design) -> str:
    """Such as "opens Lodz and closes Warsaw"."""
    opens, closes = moves(before, after)
    resized = {site: level for site, level in opens.items() if site in before}
    parts = {"opens": {site: opens[site] for site in opens if site not in before}, "resizes": resized, "closes": closes}
    return "; ".join(f"{verb} {joined(site_words(case, sites))}" for verb, sites in parts.items() if sites)


def todays_design(case: Case) -> Design:
    """The sites of today's network, if the case has one. If they cannot serve the demand, each has its last level."""
    standing, plan = existing_sites(case), site_problem(case).today_optimised.plan
    used, design = fixing.design_of(case, plan) if plan else None, dict[Place, int | None]()
    for table in site_tables(case) if standing else ():
        frame = case.frames[table].reindex(columns=["id", "existing"])
        allowed = (frame.groupby("id").cumcount() + 1)[frame["existing"] != "no"]
        for key, levels in allowed.groupby(frame["id"], sort=False):
            site = Place(table, str(key))
            if key in standing[table] if table in standing else used is None or site in used:
                level = (used or {}).get(site) or 0  # counted among the allowed ones
                design[site] = int(levels.iloc[level - 1]) if has_levels(case, table) else None
    return design


def has_levels(case: Case, table: str) -> bool:
    return not case.spec.table(table).key
