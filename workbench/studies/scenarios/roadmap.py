"""What to open when, as demand grows: the cheapest path through a few designs a year (Ballou 1968).

1. Search for each year's design: the cheapest to run, and the cheapest with its one-off costs.
2. Search again among the sites of today and of the last year's designs, for the steps on the way to those.
3. Cost these designs and today's in every year. In a tiny case, cost every design that there is.
4. Find the cheapest path by dynamic programming. One-off costs fall at a year's start, and running costs at its end.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.parameter import Parameter
from workbench.core.plan import Place, Record
from workbench.core.result import Result
from workbench.models.sites.one_off import ONE_OFF, existing_sites, span
from workbench.studies.arguments import Entrant, Setup
from workbench.studies.execution.jobs import Job
from workbench.studies.execution.resuming import study_function
from workbench.studies.scenarios.costing import (
    REPEATED_ROWS,
    DesignStudy,
    check_designs,
    distinct,
    has_levels,
    move_words,
    moves,
)
from workbench.studies.scenarios.edits import Edit, forcing, scaling, site_tables
from workbench.studies.scenarios.fixing import Design, as_records, from_records
from workbench.studies.words import counted, money

GROWTH = Parameter("growth", default=0.1, low=-0.9, high=5.0, help="How much demand grows each year, as a fraction.")
YEARS = Parameter("years", default=5, low=1, high=30, help="How many years the roadmap covers.")
MOST_DESIGNS, MOST_VISITS = 256, 2_000  # of a case in which all are costed; visits are designs times customers


class Roadmap(DesignStudy):
    """What `wb.roadmap` returns. It has the members of every `Study` too, and `solved(year)` gives a year's `Result`.

    Attributes:
        years: A row for each year, up to the first that no design can serve.

    >>> study = wb.roadmap(wb.load("classroom-inventory"), 0.1, 2, evaluations=200, workers=1)
    >>> figure = wb.plots.map(study.solved(2), before=study.solved(1))
    """

    kind = "roadmap"
    labels = ("design", "year")
    details = ("runs", "designs")

    @property
    def title(self) -> str:
        return f"Roadmap ({counted(len(self.edits), 'year')}, demand {100 * self.design['growth']:+.6g}% a year)"

    @property
    def total(self) -> int:
        years = self.design["years"]
        costed = len(self.stage("design")) == years
        searches = years * (4 if self._one_off else 1)
        return searches + years + min(REPEATED_ROWS, years) + (len(self.path) if costed else years)

    @cached_property
    def edits(self) -> list[list[Edit]]:
        """Further measures of load grow with the demand."""
        targets = ["demand", *(f"customers.{name}" for name in self.case.frames["customers"].filter(regex="^demand_"))]
        factors = (1 + self.design["growth"]) ** np.arange(self.design["years"])
        return [[scaling(self.case, name, float(f"{factor:.12g}")) for name in targets] for factor in factors]

    @cached_property
    def _one_off(self) -> list[str]:
        frames = {table: self.case.frames[table].filter(ONE_OFF) for table in site_tables(self.case)}
        return [f"{table}.{name}" for table, frame in frames.items() for name in frame if frame[name].any()]

    def jobs(self, stage: int) -> Iterable[Job] | None:
        years = list(enumerate(self.edits, 1))
        aims = {"running": [scaling(self.case, name, 0) for name in self._one_off]}
        aims |= {"whole": [Edit("years", len(years))]} if self._one_off else {}
        if stage == 0:
            return [self._job(aim, edits + aims[aim], {"year": year}) for aim in aims for year, edits in years]
        if stage == 1:
            limits = [aims["running"] + self._towards(aim) for aim in aims if self._one_off]
            return [self._job("step", edits + limit, {"year": year}) for limit in limits for year, edits in years]
        if stage == 2:
            return self._row_jobs()
        if stage == 3:
            offers = self._offers(self.design["entrants"][0], self.found)
            return [
                self._job("path", edits, {"year": year, "kept": as_records(offers[at].design)}, start=offers[at].start)
                for (year, edits), at in zip(years, self.path, strict=False)
            ]
        return None

    def _towards(self, aim: str) -> list[Edit]:
        """Close the sites that are neither today's nor in the latest design of these searches."""
        found = [record["opens"] for record in self.stage(aim) if "opens" in record]
        kept = from_records([*found[-1], *self.design["today"]]) if found else self._rows
        return [forcing(site, "closed") for site in self._rows if site not in kept]

    @cached_property
    def _rows(self) -> dict[Place, list[Record]]:
        """The rows of each site, one for each level."""
        rows: dict[Place, list[Record]] = {}
        for table in site_tables(self.case):
            frame = self.case.frames[table].reindex(columns=["id", *ONE_OFF])
            for row in frame.fillna(dict.fromkeys(ONE_OFF, 0.0)).to_dict("records"):
                rows.setdefault(Place(table, row["id"]), []).append(row)
        return rows

    @cached_property
    def _all_designs(self) -> list[Design]:
        """Empty unless the case is tiny."""
        count = math.prod(len(rows) + 1 for rows in self._rows.values())
        if count > MOST_DESIGNS or count * len(self.case.frames["customers"]) > MOST_VISITS:
            return []
        levelled = {table for table in site_tables(self.case) if has_levels(self.case, table)}
        choices = product(*(range(len(rows) + 1) for rows in self._rows.values()))
        pairs = (zip(self._rows, levels, strict=True) for levels in choices)
        next(pairs)  # the design without a site
        return [{site: level if site.table in levelled else None for site, level in each if level} for each in pairs]

    @cached_property
    def found(self) -> list[Record]:
        others = [{"opens": sites} for sites in (self.design["today"], *map(as_records, self._all_designs)) if sites]
        return distinct([*self.stage("running", "whole", "step"), *others])

    def _investment(self, before: Design, after: Design) -> float:
        """A site that the roadmap has opened pays the difference in opening cost to take a dearer level."""

        def opening(design: Design, site: Place) -> float:
            return self._rows[site][(design[site] or 1) - 1]["opening_cost"] if site in design else 0.0

        opens, closes = moves(before, after)
        standing = before.keys() & self._today.keys()
        paid = [max(0.0, opening(after, site) - opening(before, site)) for site in opens if site not in standing]
        return sum(paid) + sum(max(row["closing_cost"] for row in self._rows[site]) for site in closes)

    @cached_property
    def _today(self) -> Design:
        """Only sites that are marked as existing stand before year 1."""
        standing = existing_sites(self.case)
        return {site: level for site, level in from_records(self.design["today"]).items() if site.table in standing}

    @cached_property
    def _discount(self) -> float:
        return 1 / (1 + (self.case.settings.get("discount_rate") or 0))

    @cached_property
    def path(self) -> list[int]:
        """Each year's position in `found`. A change must save more than the search noise, so a tie keeps the sites."""
        table = self.table("running_costs") / span(self.case)
        designs = [self._today, *self._designs]
        if table.empty:
            return []
        investments = np.array([[self._investment(before, after) for after in designs[1:]] for before in designs])
        changes = np.array([[before != after for after in designs[1:]] for before in designs])
        totals, steps = np.r_[0.0, np.full(len(self.found), np.inf)], []
        for year, running in enumerate(table.reindex(range(1, len(self.edits) + 1)).fillna(np.inf).to_numpy()):
            year_costs = investments + self._discount * running * (1 + self.noise * changes)
            ways = totals[:, None] + self._discount**year * year_costs
            if np.isinf(ways).all():
                break
            steps.append(ways.argmin(axis=0) - 1)
            totals = np.r_[np.inf, ways.min(axis=0)]
        path = [int(totals.argmin()) - 1]
        for step in steps[:0:-1]:
            path.insert(0, int(step[path[0]]))
        return path if steps else []

    @cached_property
    def _steps(self) -> list[tuple[Design, Design]]:
        """The design before each year, and in it."""
        designs = [self._designs[at] for at in self.path]
        return list(zip([self._today, *designs], designs, strict=False))

    @cached_property
    def years(self) -> pd.DataFrame:
        running, busiest = self.table("running_costs") / span(self.case), self.table("utilisations")
        rows = []
        for year, (at, step) in enumerate(zip(self.path, self._steps, strict=True), 1):
            figures = self._investment(*step), running[at + 1][year], busiest[at + 1][year]
            rows.append((year, *map(self.words, moves(*step)), *figures, at + 1, self.words(step[1])))
        columns = ["year", "opens", "closes", "investment", "running_cost", "utilisation", "design", "sites"]
        return pd.DataFrame(rows, columns=columns)

    def solved(self, year: int) -> Result:
        """The plan of a year, counted from 1."""
        for record in self.stage("path"):
            if record["year"] == year:
                return self.result(record["run"])
        raise InputError(f"The roadmap has no plan for year {year}. See the table years.")

    def step_words(self, year: int) -> str:
        """What changes in a year. Empty if nothing does."""
        words = move_words(self.case, *self._steps[year - 1])
        return words and f"Year {year} {words}."

    def _analysis(self) -> dict[str, pd.DataFrame]:
        designs = enumerate(map(self.words, self._designs), 1)
        return {"years": self.years, "designs": pd.DataFrame(designs, columns=["design", "sites"])}

    def digest(self) -> dict[str, pd.DataFrame]:
        return {"years": self.years.drop(columns=["design", "sites"])} if self.has_plans else {}

    def _extras(self) -> dict[str, Any]:
        steps = [list(map(as_records, (*moves(*step), step[1]))) for step in self._steps]
        sites = {name: [step[at] for step in steps] for at, name in enumerate(("opens", "closes", "sites"))}
        return super()._extras() | ({"years": self.years.assign(**sites)} if self.has_plans else {})

    def _verdict(self) -> str:
        case, years, count = self.case, self.years, len(self.edits)
        sentences = [words for year in years["year"] if (words := self.step_words(year))]
        if len(years):
            weights = self._discount ** (years["year"] - 1)
            present = (weights * (years["investment"] + self._discount * years["running_cost"])).sum()
            invested = f", of which {money(case, paid)} is one-off" if (paid := weights @ years["investment"]) else ""
            subject = "Year 1 costs" if len(years) == 1 else f"The {len(years)} years cost"
            sentences = sentences or ["Keep today's sites throughout."]
            sentences.append(f"{subject} {money(case, present)}{' in present value' * (self._discount < 1)}{invested}.")
        if len(years) < count:
            reasons = [record["reason"] for record in self.stage("running")[len(years) :][:1] if "reason" in record]
            sentences += [f"No design was found that can serve year {len(years) + 1}.", *reasons]
        return " ".join(sentences)

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if not self._one_off:
            yield "No site has an opening_cost or a closing_cost, so each year simply takes its best design."


@study_function
def roadmap(
    setup: Setup, /, case: Case, growth: float = 0.1, years: int = 5, *, algorithm: Entrant = "hybrid"
) -> Roadmap:
    """Find which sites to open and close in which year, as demand grows.

    Args:
        case: Year 1: a case of network-design, inventory-location or location-routing.
        growth: How much demand grows each year, as a fraction.
        years: How many years the roadmap covers.
        algorithm: The one that searches for designs, and for flows or routes.

    >>> study = wb.roadmap(wb.load("classroom-inventory"), growth=0.1, years=2, evaluations=200, workers=1)
    >>> study.years["year"].tolist()
    [1, 2]
    """
    check_designs(case)
    return Roadmap.planned(setup, case, algorithm, growth=GROWTH.check(growth), years=YEARS.check(years))
