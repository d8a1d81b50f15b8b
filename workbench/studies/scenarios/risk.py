"""Which design is safest when inputs are uncertain?

1. Draw factors for the uncertain inputs by Latin hypercube (McKay, Beckman and Conover 1979).
2. Search for the best design of the forecast, of the extreme draws, and of the forecast with one site more or less.
3. Cost these designs and today's in every draw.
4. The safest is the one that fails in the fewest draws, and of those the cheapest in a bad year: the 90th percentile.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import scipy

from workbench.core.case import Case
from workbench.core.errors import InputError
from workbench.core.parameter import Parameter, typed
from workbench.core.plan import Place, Record
from workbench.studies.arguments import Entrant, Setup, as_list
from workbench.studies.execution.jobs import Job
from workbench.studies.execution.resuming import study_function
from workbench.studies.scenarios.costing import REPEATED_ROWS, DesignStudy, check_designs, distinct, move_words
from workbench.studies.scenarios.design import grid_axes
from workbench.studies.scenarios.edits import Edit, forced_sites, forcing, scaling, site_labels
from workbench.studies.scenarios.fixing import site_problem
from workbench.studies.words import input_words, joined, money, percent

DRAWS = Parameter("draws", default=100, low=2, high=10_000, help="How many futures are drawn.")
DESIGNS = Parameter("designs", default=5, low=1, high=50, help="The most designs that are costed in every draw.")
BAD_YEAR = 0.9
NEARLY_ALWAYS = 0.9
MOST_EXTREMES = 6
ORIGINS = {"forecast": "forecast's best", "extreme": "extreme's best", "rival": "runner-up", "today": "today's"}


class Risk(DesignStudy):
    """What `wb.risk` returns. It has the members of every `Study` too.

    Attributes:
        safest: The number of the safest design. Design 1 is the best for the forecast.
        tables: `designs`, `drivers`, `sites`, `draws` and `runs`.

    >>> study = wb.risk(wb.load("classroom-inventory"), {"demand": (0.8, 1.2)}, draws=4, evaluations=200, workers=1)
    >>> study.tables["designs"]["origin"][0]
    "forecast's best"
    """

    kind = "risk"
    labels = ("design", "draw")
    details = ("runs", "draws")

    @property
    def title(self) -> str:
        return f"Risk study ({', '.join(input_words(self.case, name) for name in self.draws)})"

    @property
    def total(self) -> int:
        if (forecast := self.stage("forecast")) and "opens" not in forecast[0]:
            return 1
        rivals = len(self._rivals) or self.design["designs"]
        return 1 + len(self._extremes) + rivals + len(self.draws) + min(REPEATED_ROWS, len(self.draws))

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The factors of each draw."""
        numbers = pd.RangeIndex(1, len(self.design["factors"]) + 1, name="draw")
        return pd.DataFrame(self.design["factors"], numbers, list(self.design["uncertain"]))

    @cached_property
    def edits(self) -> list[list[Edit]]:
        return [self._edits(factors) for factors in self.design["factors"]]

    def _edits(self, factors: Iterable[float]) -> list[Edit]:
        return [scaling(self.case, *pair) for pair in zip(self.draws, factors, strict=True)]

    @cached_property
    def _extremes(self) -> list[int]:
        """The hardest and the easiest draw, and each input's highest and lowest. Capacity is hard when it is low."""
        ranks = self.draws.rank() * [-1 if "capacity" in name else 1 for name in self.draws]
        columns = [ranks.sum(axis=1), *(ranks[name] for name in ranks)]
        ends = (int(end) for column in columns for end in (column.idxmax(), column.idxmin()))
        return list(dict.fromkeys(ends))[:MOST_EXTREMES]

    @cached_property
    def _rivals(self) -> list[list[Edit]]:
        """The forecast with one more site, and without each of its least busy sites."""
        if not (forecast := self.stage("forecast")) or "opens" not in forecast[0]:
            return []
        table = site_problem(self.case).site_table
        busy = sorted(zip(forecast[0]["loads"], forecast[0]["sites"], strict=True))
        sites = [Place(*site) for _, site in busy if site[0] == table]
        forced = forced_sites(self.case)
        fewer = [[forcing(site, "closed")] for site in sites if site not in forced]
        more = [[Edit("min_sites", max(len(sites) + 1, self.case.settings["min_sites"] or 0))]]
        return more + fewer[: self.design["designs"] - 1]

    def jobs(self, stage: int) -> Iterable[Job] | None:
        if stage == 0:
            return [self._job("forecast", (), {})]
        if stage > 2 or not self.has_plans:
            return None
        if stage == 2:
            return self._row_jobs(check=False)  # both ends of each range were checked
        extremes = [self._job("extreme", self._edits(self.draws.loc[at]), {}) for at in self._extremes]
        return extremes + [self._job("rival", edits, {}) for edits in self._rivals]

    @cached_property
    def found(self) -> list[Record]:
        today = [{"stage": "today", "opens": self.design["today"]}] * bool(self.design["today"])
        extremes = [record for record in self.stage("extreme") if "opens" in record]
        rivals = sorted((record for record in self.stage("rival") if "opens" in record), key=itemgetter("objective"))
        ordered = [*self.stage("forecast"), *today, *extremes[:2], *rivals[:1], *extremes[2:], *rivals[1:]]
        return distinct(ordered)[: self.design["designs"]]

    @cached_property
    def costs(self) -> pd.DataFrame:
        """A row for each finished draw, and a column for each design."""
        return self.table()

    @cached_property
    def designs(self) -> pd.DataFrame:
        """Designs that tie in a draw share its credit. A draw that a design fails counts in `failed_share` alone."""
        costs = self.costs
        regrets = costs.sub(costs.min(axis=1), axis=0)
        regrets = regrets.mask(regrets <= self.noise * costs.abs(), 0.0)
        best = regrets.eq(0)
        columns = {
            "design": costs.columns,
            "origin": [ORIGINS[record["stage"]] for record in self.found],
            "mean": costs.mean(),
            "p90": costs.quantile(BAD_YEAR),
            "worst_regret": regrets.max(),
            "best_share": best.div(best.sum(axis=1).clip(lower=1), axis=0).mean(),
            "failed_share": costs.isna().mean(),
            "sites": list(map(self.words, self._designs)),
        }
        return pd.DataFrame(columns, costs.columns).reset_index(drop=True)

    @cached_property
    def safest(self) -> int:
        """Of designs that tie, it is the one that is cheapest on average, or the forecast's."""
        rows = self.designs.fillna(0)
        for name, tie in (("failed_share", 0), ("p90", self.noise), ("mean", self.noise)):
            rows = rows[rows[name] - rows[name].min() <= tie * rows[name].abs()]
        return int(rows["design"].iloc[0])

    @cached_property
    def shares(self) -> dict[Place, float]:
        """For each site of any design, the share of the draws with a plan in whose best design it is open."""
        credits, shares = self.designs["best_share"].fillna(0), dict[Place, float]()
        for design, credit in zip(self._designs, credits / (credits.sum() or 1), strict=True):
            shares |= {site: shares.get(site, 0.0) + credit for site in design}
        return {site: round(shares[site], 12) for site in sorted(shares, key=shares.__getitem__, reverse=True)}

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """By a straight-line fit to the safest design's costs: the change over each input's range, and its share."""
        costs, names = self.costs[self.safest].dropna(), list(self.draws)
        swings = np.full(len(names), np.nan)
        if len(costs) > len(names):
            factors = self.draws.loc[costs.index]
            slopes = np.linalg.lstsq(factors - factors.mean(), costs - costs.mean())[0]
            swings = slopes * np.ptp(list(self.design["uncertain"].values()), axis=1)
            swings[abs(swings) <= self.noise * abs(costs.mean())] = 0.0
        table = pd.DataFrame({"input": names, "swing": swings, "share": swings**2 / ((swings**2).sum() or 1)})
        return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)

    def _analysis(self) -> dict[str, pd.DataFrame]:
        names = site_labels(self.case)
        sites = [(*site, names[site], share) for site, share in self.shares.items()]
        return {
            "designs": self.designs,
            "drivers": self.drivers,
            "sites": pd.DataFrame(sites, columns=["table", "id", "name", "share"]),
            "draws": self.draws.reset_index(),
        }

    def _verdict(self) -> str:
        if self.costs.isna().all(axis=None):
            return "None of the designs can serve the demand in any draw. Narrow the ranges, or set unmet_cost."
        sentences = [self._safest_words()]
        if failed := self.designs["failed_share"][self.safest - 1]:
            sentences.append(f"Even so, it cannot serve the demand in {percent(failed)} of the draws.")
        if len(self.drivers) > 1 and (top := self.drivers.iloc[0])["share"] > 0:
            what = input_words(self.case, top["input"])
            sentences.append(f"The cost depends most on {what}, which makes {percent(top['share'])} of its variance.")
        names = site_labels(self.case)
        if sure := [names[site] for site, share in self.shares.items() if share >= NEARLY_ALWAYS]:
            sentences.append(f"Open in the best design of nearly every draw: {joined(sure)}.")
        return " ".join(sentences)

    def _safest_words(self) -> str:
        """The two designs are compared on the draws that both can serve."""
        case, own = self.case, self.designs.iloc[self.safest - 1]
        if self.safest == 1:
            costs = f"{money(case, own['mean'])} on average, and {money(case, own['p90'])} in a bad year (one in ten)"
            tie = (abs(self.designs["p90"][1:] - own["p90"]) <= self.noise * abs(own["p90"])).any()
            return f"The best design for the forecast is also the safest{', in a tie' * bool(tie)}: it costs {costs}."
        change = move_words(case, self._designs[0], self._designs[self.safest - 1])
        words = f"The safest is design {self.safest}, which against the best for the forecast {change}."
        both = self.costs[[1, self.safest]].dropna()
        if failed := self.designs["failed_share"][0]:
            words += f" The forecast's design cannot serve the demand in {percent(failed)} of the draws."
        if both.empty:
            return words
        average, bad = (self._difference(*pair) for pair in (both.mean(), both.quantile(BAD_YEAR)))
        subject = "In the others, the safest" if failed else "It"
        return f"{words} {subject} {average} on average, and {bad} in a bad year (one in ten)."

    def _difference(self, before: float, after: float) -> str:
        if abs(after - before) <= self.noise * abs(before):
            return "ties with it"
        size = money(self.case, abs(after - before), of=before)
        return f"costs {size} more" if after > before else f"saves {size}"

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        if self.designs["failed_share"].any():
            yield "A design's mean, p90 and regret cover only the draws that it can serve."


@typed
def _ranges(case: Case, uncertain: Mapping[str, Any]) -> dict[str, list[float]]:
    """Both ends are checked as the edits of a what-if study are."""
    ranges: dict[str, list[float]] = {}
    for name, given in uncertain.items():
        ends = given.split(":") if isinstance(given, str) else as_list(given)
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"Give {name} a lowest and a highest factor, such as 0.8 and 1.3, not {given}.")
        (axis,) = grid_axes(case, {}, {name: ends})
        if scaling(case, name, 1) in [scaling(case, other, 1) for other in ranges]:
            raise InputError(f"{name} is listed twice. Give it one range.")
        ranges[name] = sorted(map(float, axis["values"]))
    if not ranges:
        raise InputError("Name an uncertain input and its range of factors, such as customers.demand from 0.8 to 1.3.")
    return ranges


@study_function
def risk(
    setup: Setup,
    /,
    case: Case,
    uncertain: Mapping[str, tuple[float, float] | str],
    draws: int = DRAWS.default,
    designs: int = DESIGNS.default,
    *,
    algorithm: Entrant = "hybrid",
) -> Risk:
    """Cost a few designs in many drawn futures, and find the safest. A design is a set of open sites with their levels.

    Args:
        case: The forecast: a case of network-design, inventory-location or location-routing.
        uncertain: The lowest and highest factor of each uncertain setting or column.
        draws: How many futures are drawn.
        designs: The most designs that are costed in every draw.
        algorithm: The one that searches for designs, and for flows or routes.

    >>> study = wb.risk(wb.load("classroom-inventory"), {"demand": (0.8, 1.3)}, draws=4, evaluations=200, workers=1)
    >>> list(study.tables["runs"])
    ['design', 'draw', 'objective']
    """
    check_designs(case)
    ranges = _ranges(case, uncertain)
    points = scipy.stats.qmc.LatinHypercube(len(ranges), rng=setup.design(1)["seed"]).random(DRAWS.check(draws))
    factors = scipy.stats.qmc.scale(points, *np.transpose(list(ranges.values()))).round(8).tolist()
    return Risk.planned(setup, case, algorithm, uncertain=ranges, designs=DESIGNS.check(designs), factors=factors)
