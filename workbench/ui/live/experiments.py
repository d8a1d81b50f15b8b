"""The runs of a solve page: the present one, and all that it is seen against."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.case import Case
from workbench.core.errors import WorkbenchError, amount
from workbench.core.protocols import own_row
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.plots.curves import Level
from workbench.reading.best_known import Record, best_record
from workbench.studies.store.entries import save_result
from workbench.ui.live.background import Background
from workbench.ui.live.controls import budget_limits, case_sliders, case_switches, edited_case, tuned

REFERENCE_SECONDS = 1
MOST_EARLIER = 5
CHOSEN_NOTE = (
    "This plan was chosen from the front afterwards. Repeating the run gives the front, and its own compromise."
)


class Reference:
    """The runs on one case share it, so that the line stays put while sliders move."""

    def __init__(self, case: Case, heartbeat: Callable[[], bool]) -> None:
        self.case, self._heartbeat = case, heartbeat
        self.record = best_record(case)
        self.name = f"{tuned(case).id.capitalize()} in {REFERENCE_SECONDS} s"
        self.job: Background[Progress] | None = None

    def find(self) -> None:
        """Start the short run, unless a record will do: none holds a front. It must be able to run beside another."""
        needed = self.record is None or self.case.spec.objectives
        if self.job is None and needed and tuned(self.case).parallel:
            self.job = Background(self._steps(), heartbeat=self._heartbeat)

    def _steps(self) -> Iterator[Progress]:
        yield from run(self.case, tuned(self.case), time_limit=REFERENCE_SECONDS)

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()

    @property
    def busy(self) -> bool:
        return self.job is not None and self.job.busy

    @property
    def run(self) -> Progress | None:
        """The short run, once it has ended with a plan."""
        latest = self.job.latest if self.job else None
        return latest if latest and latest.done and latest.best is not None else None

    @property
    def best(self) -> Level | None:
        if self.record:
            return Level("Optimum" if self.record.optimal else "Best known", self.record.objective)
        return self._level(self.run.best if self.run else None)

    @property
    def hypervolume(self) -> Level | None:
        return self._level(self.run.hypervolume if self.run else None)

    def _level(self, value: float | None) -> Level | None:
        return None if value is None else Level(self.name, value)


@dataclass(frozen=True)
class Experiment:
    """What to run, as the controls have it."""

    case: Case  # before the edits
    algorithm: Algorithm
    parameters: Mapping[str, float]
    edits: Mapping[str, Any]  # from the case controls: a number for a slider, text for a switch
    seed: int
    budget: Budget
    seeds: int = 1  # how many run side by side, from `seed` on

    def choices(self) -> dict[str, str]:
        """Each control's position in words."""
        values = {**self.edits, **self.parameters}
        sliders = [item for item in (*case_sliders(self.case), *self.algorithm.parameters) if item.name in values]
        switches = [item for item in case_switches(self.case) if item.name in values]
        return {
            "algorithm": self.algorithm.title,
            **{item.name: f"{item.titles[values[item.name]]} {item.label.lower()}" for item in switches},
            **{item.name: f"{item.label} {amount(values[item.name])}" for item in sliders},
            "seed": f"seed {self.seed}" if self.seeds == 1 else f"seeds {self.seed} to {self.seed + self.seeds - 1}",
            "budget": ", ".join(budget_limits(self.budget)) or "own budget",
        }

    def contrast(self, other: "Experiment") -> str:
        """What sets this one apart from the other. Two algorithms' parameters are not compared."""
        mine, theirs = self.choices(), other.choices()
        skipped = () if self.algorithm == other.algorithm else self.parameters
        return ", ".join(words for name, words in mine.items() if words != theirs.get(name) and name not in skipped)


class Attempt:
    """An experiment under way. `job` follows its first seed, whose `Result` is the `outcome` and is also stored.

    `reference` is that of an earlier attempt on the same case, if there was one.
    """

    def __init__(self, experiment: Experiment, heartbeat: Callable[[], bool], reference: Reference | None) -> None:
        self.experiment, self.reference, self._heartbeat = experiment, reference, heartbeat
        self.seeds: tuple[Progress, ...] = ()  # the latest of each
        self.unsaved = ""  # why the result is not in the store
        self.job = Background(self._steps(), heartbeat=heartbeat, finish=self._finish)

    @property
    def busy(self) -> bool:
        """Whether there is more to draw, of the run or of its reference."""
        return self.job.busy or (self.reference is not None and self.reference.busy)

    @property
    def record(self) -> Record | None:
        return self.reference.record if self.reference else None

    def _steps(self) -> Iterator[Progress]:
        """The seeds take turns. A run's clock stands still while it waits, so each gets its whole budget."""
        asked = self.experiment
        reference = self.reference = self.reference or Reference(edited_case(asked.case, asked.edits), self._heartbeat)
        case, options = reference.case, cast(dict[str, Any], {**vars(asked.budget), **asked.parameters})
        with ExitStack() as stack:
            runs = [
                stack.enter_context(closing(run(case, asked.algorithm, seed=seed, **options)))
                for seed in range(asked.seed, asked.seed + asked.seeds)
            ]
            latest = [next(steps) for steps in runs]
            while True:
                self.seeds = tuple(latest)
                yield latest[0]
                if asked.algorithm != tuned(case):
                    reference.find()
                going = [place for place, progress in enumerate(latest) if not progress.done]
                if not going:
                    return
                behind = min(going, key=lambda place: latest[place].seconds)
                latest[behind] = next(runs[behind])

    def _finish(self, progress: Progress) -> Result:
        result = progress.result()
        try:
            save_result(result)
        except WorkbenchError as error:
            self.unsaved = str(error)
        return result


class Runs:
    """The present run and the earlier ones, which stay until the case changes."""

    def __init__(self, first: Experiment, heartbeat: Callable[[], bool]) -> None:
        self._heartbeat = heartbeat
        self.current = Attempt(first, heartbeat, None)
        self.past: list[tuple[Experiment, tuple[Progress, ...]]] = []

    def start(self, experiment: Experiment) -> None:
        """Drop the present run for a new one. Of earlier runs with the same settings, only the latest stays."""
        old, seeds, reference = self.current.experiment, self.current.seeds, self.current.reference
        if self.current.job.state in ("running", "paused"):
            self.current.job.cancel()
        if seeds and seeds[0].best is not None:
            kept = [(asked, others) for asked, others in self.past if asked != old]
            self.past = [*kept, (old, tuple(replace(progress, memory=None) for progress in seeds))][-MOST_EARLIER:]
        if experiment.case is not old.case:
            self.past = []
        if reference and (experiment.case is not old.case or experiment.edits != old.edits):
            reference.cancel()
            reference = None
        self.current = Attempt(experiment, self._heartbeat, reference)

    def earlier(self) -> dict[str, tuple[Progress, ...]]:
        """The earlier runs, oldest first. Each is labelled with how it differs from the present one."""
        labelled: dict[str, tuple[Progress, ...]] = {}
        for asked, seeds in self.past:
            words = asked.contrast(self.current.experiment) or "same settings"
            words = words[0].upper() + words[1:]
            repeats = sum(label.partition(" (run ")[0] == words for label in labelled)
            labelled[f"{words} (run {repeats + 1})" if repeats else words] = seeds
        return labelled


def front_row(progress: Progress | None, weight: float | None, point: tuple[float, float] | None) -> int | None:
    """The row of the front nearest to a clicked point, or else the weight's compromise. None without a front."""
    if progress is None or progress.archive is None or not len(points := progress.archive.points):
        return None
    if point:
        return int(np.argmin(np.hypot(*((points - point) / np.maximum(np.ptp(points, axis=0), 1e-12)).T)))
    return own_row(progress.request.case, points, weight)


def chosen_result(progress: Progress | None, outcome: Result | None, row: int | None) -> Result | None:
    """The plan on show: this `row` of the front, or else the best so far. `outcome` is the result of an ended run."""
    if progress is None or progress.solution is None:
        return None
    if progress.archive is None or row is None:
        return outcome or replace(progress, archive=None).preview()
    solution = progress.archive.solutions[row]
    shown = replace(progress, archive=None, bound=None, solution=lambda: solution)
    if outcome is None:
        return shown.preview()
    chosen = shown.result()
    if chosen.figures == outcome.figures:
        return outcome
    return replace(chosen, front=outcome.front, notes=(*chosen.notes, CHOSEN_NOTE))
