"""Cost each of a few designs in each of many scenarios. Regret, risk and the roadmap are all read off that table.

A run of the study is a row of the table: all designs in one scenario. The first rows are made twice, with two seeds.
The most by which a cost then differs is the search noise, and costs that are nearer than that are a tie.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.plan import Place
from workbench.models.sites.one_off import existing_sites
from workbench.studies.entrants import Entrant, read_entrants
from workbench.studies.execution.jobs import Job, Record
from workbench.studies.scenarios.edits import Edit, edited, site_labels, site_tables
from workbench.studies.scenarios.fixing import (
    Design,
    Offer,
    as_records,
    design_of,
    from_records,
    has_designs,
    held,
    site_problem,
)
from workbench.studies.scenarios.words import listing
from workbench.studies.study import Setup, Study, check_case, percent

REPEATED_ROWS = 3
ROUNDING = 1e-7  # the least noise, as a share of a cost
SEARCH_EFFORT, COSTING_EFFORT = 2, 0.2  # times the evaluations that the model gives to today's network


def check_designs(case: Case) -> None:
    if not has_designs(check_case(case)):
        models = "network-design, inventory-location or location-routing"
        raise InputError(f"Sites can be kept in a case of {models}, but '{case.name}' is one of {case.model}.")


def costing_budget(case: Case, given: Budget) -> Budget:
    """For one design in one scenario. With the sites fixed and a plan to start from, a short search will do."""
    return Budget(given.time_limit, given.evaluations or round(COSTING_EFFORT * site_problem(case).today_effort))


def offer(study: Study, algorithm: str | Algorithm, record: Record) -> Offer:
    """The design that a run found, with its plan if the algorithm can use one."""
    useful = study.spec.algorithm(algorithm).takes_start and not site_problem(study.case).sites_settle_plan
    return Offer(from_records(record["opens"]), study.result(record["run"]).plan if useful else None)


def rows(jobs: Sequence[Job]) -> list[Job]:
    """These rows, after the repeats of the first few."""
    repeats = [
        replace(job, seed=job.seed + 1, labels={**job.labels, "stage": "repeat"}) for job in jobs[:REPEATED_ROWS]
    ]
    return [*repeats, *jobs]


def noise(records: Iterable[Record], *keys: str) -> float:
    """The most by which a cost differs between two makings of a row, as a share of it. `keys` tell the rows apart."""
    first: dict[tuple[Any, ...], Floats] = {}
    shares = [ROUNDING]
    for record in (record for record in records if "costs" in record):
        costs = np.array(record["costs"], float)
        other = first.setdefault(tuple(record[key] for key in keys), costs)
        shares += list((abs(costs - other) / np.maximum(abs(costs), ROUNDING))[~np.isnan(costs - other)])
    return float(max(shares))


def noise_note(share: float) -> Iterator[str]:
    if share > ROUNDING:
        finding = f"With another seed, a design's cost moved by up to {percent(share)}"
        yield f"{finding}, so smaller differences count as a tie. A larger budget lessens that."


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
    return "; ".join(f"{verb} {listing(site_words(case, sites))}" for verb, sites in parts.items() if sites)


def todays_design(case: Case) -> Design:
    """The sites of today's network, if the case has one. If they cannot serve the demand, each has its last level."""
    standing, plan = existing_sites(case), site_problem(case).today_optimised.plan
    used, design = design_of(case, plan) if plan else None, dict[Place, int | None]()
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


class DesignStudy(Study):
    """Searches find designs, and each of those is then costed in each scenario. Its `runs` have a row for each cost."""

    details = ("runs", "draws")

    @property
    @abstractmethod
    def edits(self) -> Sequence[Sequence[Edit]]:
        """Those of each scenario."""

    @property
    @abstractmethod
    def found(self) -> Sequence[tuple[Design, Record | None]]:
        """The designs, each with the run that found it, if one did."""

    @abstractmethod
    def _designs_in_json(self) -> dict[str, dict[str, Sequence[Design]]]:
        """By table and column, the designs that the tables give in words."""

    @classmethod
    def planned(cls, setup: Setup, case: Case, algorithm: Entrant, **design: Any) -> Any:
        """The study before any run. By default its budgets count evaluations, so that it repeats."""
        case = case.edit(versus=None) if case.settings.get("versus") else case
        entrants = read_entrants([algorithm], case.spec, setup.parameters)
        usual = Budget(evaluations=SEARCH_EFFORT * site_problem(case).today_effort)
        common = replace(setup, budget=setup.budget or usual).design(1)
        design["today"] = as_records(todays_design(case))
        design |= {"entrants": entrants.design, "costing": costing_budget(case, setup.budget).evaluations}
        return cls((case,), common | design, entrants.own)

    @property
    def today(self) -> Design:
        return from_records(self.design["today"])

    def job(self, stage: str, edits: Sequence[Edit], labels: Mapping[str, Any], **more: Any) -> Job:
        """A search; or with `offers` or a `start`, a costing."""
        (entrant,) = self.design["entrants"]
        budget = Budget(self.budget.time_limit, self.design["costing"]) if more else self.budget
        labels = {"stage": stage, "edits": list(map(str, edits)), **labels}
        algorithm, values = self.choice(entrant["algorithm"]), entrant["parameters"]
        return Job(algorithm, values, self.seeds[0], budget, labels, edits=tuple(edits), compared=False, **more)

    def offers(self) -> list[Offer]:
        algorithm = self.choice(self.design["entrants"][0]["algorithm"])
        return [offer(self, algorithm, record) if record else Offer(design) for design, record in self.found]

    def row_jobs(self) -> list[Job]:
        offers = self.offers()
        numbered = enumerate(self.edits, 1)
        return rows([self.job("design", edits, {self.labels[1]: at}, offers=offers) for at, edits in numbered])

    def table(self, figure: str = "costs") -> pd.DataFrame:
        """A row for each finished scenario and a column for each design, both counted from 1. Blank without a plan."""
        blank = [None] * len(self.found)
        cells = {record[self.labels[1]]: record.get(figure, blank) for record in self.stage("design")}
        return pd.DataFrame(list(cells.values()), list(cells), range(1, len(blank) + 1), dtype=float)

    @cached_property
    def noise(self) -> float:
        return noise(self.records, self.labels[1])

    @cached_property
    def runs(self) -> pd.DataFrame:
        costs = self.table().rename_axis(self.labels[1]).reset_index()
        return costs.melt(self.labels[1], var_name="design", value_name="objective")[[*self.labels, "objective"]]

    def words(self, design: Design) -> str:
        return ", ".join(site_words(self.case, design))

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        for name, columns in self._designs_in_json().items() if self.has_plans else ():
            for column, designs in columns.items():
                for row, design in zip(data[name], designs, strict=True):
                    row[column] = as_records(design)
        return data

    def _listed(self, records: Iterable[Record]) -> list[Record]:
        return self.runs.to_dict("records")

    def _case_of(self, record: Record) -> Case:
        return held(edited(self.case, record["edits"]), record)

    def _cautions(self) -> Iterator[str]:
        yield from noise_note(self.noise)


def distinct(found: Iterable[tuple[Design, Record | None]]) -> list[tuple[Design, Record | None]]:
    """Each design once, in the order in which they come."""
    first: dict[frozenset[tuple[Place, int | None]], tuple[Design, Record | None]] = {}
    for design, record in found:
        first.setdefault(frozenset(design.items()), (design, record))
    return list(first.values())


def designs_in(records: Iterable[Record]) -> list[tuple[Design, Record | None]]:
    return [(from_records(record["opens"]), record) for record in records if "opens" in record]
