"""One run of a study: what a worker is given, and the short record that it hands back."""

import pickle
import zlib
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.case import Case
from workbench.core.errors import FunctionError, InputError, NoPlanError, PlanError
from workbench.core.plan import Plan, Record, unmet_totals
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.core.run.solving import check_feasible, run
from workbench.core.run.stepping import Run
from workbench.core.run.work import Work, finished
from workbench.models.sites.problem import without_today
from workbench.studies.execution.handins import FAULTS, blame, repeats, until_idle
from workbench.studies.planning.summary import sources
from workbench.studies.scenarios import fixing
from workbench.studies.scenarios.edits import Edit, edited
from workbench.studies.store.database import pack

CURVE_POINTS = 60
GROWTH = 1.4  # of the evaluations, from one kept front to the next
PROBE = 1_000  # evaluations of each run that tests whether a seed repeats
NO_EFFORT = {"seconds": 0.0, "evaluations": 0}

_unpickled = lru_cache(maxsize=4)(pickle.loads)
_scenario = lru_cache(maxsize=1)(edited)


class Outcome(NamedTuple):
    number: int
    record: Record
    result: bytes | None = None  # packed for the store


@dataclass(frozen=True)
class Job:
    """`labels` say where the run belongs in its study. `case` is a position among the study's cases."""

    algorithm: str | Algorithm
    parameters: Mapping[str, Any]
    seed: int
    labels: Mapping[str, Any]
    budget: Budget
    run: int = 0  # its number in the study
    case: int = 0
    edits: tuple[Edit, ...] | None = None  # None outside what-if
    start: Plan | None = None
    follow: bool = False  # keep some of its earlier fronts too
    probe: bool = False  # find out whether a user's algorithm repeats with the seed
    compared: bool = True  # with today's network, which takes a search of its own
    offers: Sequence[fixing.Offer] = ()  # designs to cost, in place of a search for one
    check: bool = True  # the edited case, which takes as long as costing a design or two

    def perform(self, case: Case) -> Work[Outcome]:
        """Make the run, yielding now and then so that it can be stopped. It has an outcome even without a plan."""
        record: Record = {"run": self.run, "scenario": "base", **self.labels, "seed": self.seed, **NO_EFFORT}
        record |= {"algorithm": case.spec.algorithm(self.algorithm).id, "parameters": dict(self.parameters)}
        own = None if isinstance(self.algorithm, str) else self.algorithm
        algorithm = replace(own, function=partial(until_idle, own.function)) if own else self.algorithm
        search = partial(run, algorithm=algorithm, seed=self.seed, **asdict(self.budget), **self.parameters)
        running = False  # until the case is set up, a fault is not the algorithm's
        try:
            scenario = _scenario(case, self.edits or (), self.check)
            if self.offers:
                return Outcome(self.run, record | (yield from fixing.cost_offers(scenario, self.offers, search)))
            if not self.compared:
                scenario = without_today(fixing.held(scenario, record, fixing.LAST_RESORT))
            check_feasible(scenario)
            # All runs share the set-up, so the first must not pay for it.
            for _ in scenario.problem.prepare(case.spec.algorithm(algorithm).lean):
                yield
            start, running = partial(search, scenario, start=self.start), True
            progress, earlier = yield from _followed(start(), record, self.follow)
            if own and self.probe:
                effort = min(PROBE, progress.evaluations)
                record["repeats"] = repeats(own, partial(start, time_limit=None, evaluations=effort))
            result = progress.result()
            if record.get("short"):
                result = fixing.recosted(result, fixing.held(case, record))
        except NoPlanError as error:
            if "lost" in record and "short" not in record:
                return (yield from replace(self, labels={**self.labels, "short": True}).perform(case))
            record |= {"status": "infeasible" if error.proved else "not found", "reason": error.reason}
        except FAULTS as error:
            if own and running and not isinstance(error, FunctionError):
                record |= {"status": "failed", "reason": blame(error, own.function), **NO_EFFORT}
            elif isinstance(error, InputError):
                record |= {"status": "refused", "reason": str(error)}
            else:
                raise
        else:
            more = _front(result, earlier) if self.edits is None else _network(result, case, record)
            return Outcome(self.run, record | _summary(result) | more, pack(result.to_dict()))
        return Outcome(self.run, record | {"objective": None})

    def perform_remotely(self, case: bytes) -> Outcome:
        """What a worker runs. It keeps the case between jobs, so work that all runs share is done once."""
        return finished(self.perform(_unpickled(case)))


def _followed(steps: Run, record: Record, keep_fronts: bool) -> Work[tuple[Progress, list[list[float]]]]:
    """The run's end, and the evaluations, seconds and both objectives of each point of some earlier fronts.

    Its effort goes into the record meanwhile, as a run that finds no plan ends in an error.
    """
    earlier: list[list[float]] = []
    with closing(steps):
        for progress in steps:
            yield
            record |= {"seconds": progress.seconds, "evaluations": progress.evaluations}
            if keep_fronts and progress.archive and (not earlier or progress.evaluations > GROWTH * earlier[-1][0]):
                earlier += [[progress.evaluations, progress.seconds, *xy] for xy in progress.archive.points.tolist()]
    return progress, earlier


def _summary(result: Result) -> Record:
    numbers = {name: part for name, part in result.plan.records.items() if not isinstance(part, list)}
    return {
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "hypervolume": result.points[-1].hypervolume,
        "figures": {**numbers, **result.figures},
        "breakdown": dict(result.breakdown),
        "curve": _curve(result),
        **({"warnings": list(result.warnings)} if result.warnings else {}),
    }


def _front(result: Result, earlier: list[list[float]]) -> Record:
    """The front's points, from which a study measures it on the scale that all its runs share."""
    points = [[point.figures[name] for name in result.case.spec.objectives] for point in result.front]
    return {"front": points, "earlier": earlier} if points else {}


def _curve(result: Result) -> list[list[float]]:
    """Evaluations, seconds and objective at some of the run's improvements, the first and last among them."""
    gains: list[list[float]] = []
    for point in result.points:
        if point.best is not None and (not gains or point.best != gains[-1][2]):
            gains.append([point.evaluations, point.seconds, point.best])
    return [gains[i] for i in np.linspace(0, len(gains) - 1, min(len(gains), CURVE_POINTS)).round().astype(int)]


def _network(result: Result, base: Case, labels: Record) -> Record:
    """The open sites, a hash of who serves each place, and the plan's objective in the base case.

    With these, a study can tell what opened, closed and moved without keeping plans in memory.
    """
    network = result.case.problem.network(result.plan)
    served = {place: [s.id for s in sites] for place, sites in sources(network).items() if place not in network.sites}
    record: Record = {
        "sites": sorted(list(site) for site in network.sites if list(site) != labels.get("lost")),
        "served": [zlib.crc32(repr(item).encode()) for item in served.items()],
    }
    if fixing.has_designs(base):
        kept = fixing.from_records(labels.get("kept", ()))  # a case that holds a site at one level calls that level 1
        design = {site: kept.get(site, level) for site, level in fixing.design_of(result.case, result.plan).items()}
        record |= {"opens": fixing.as_records(design), "loads": [network.sites[site].load for site in sorted(design)]}
    if "unmet" in result.plan:
        record["unmet"] = sum(unmet_totals(result.plan).values())
        record |= {"unserved": list(unmet_totals(result.plan))} if "lost" in labels else {}
    if result.case is not base and "kept" not in labels and not base.spec.objectives:
        with suppress(PlanError):
            record["in_base"] = float(base.problem.evaluate(result.plan).objective)
    return record
