"""The runs of a solve page: the present one, and the earlier ones that it is seen against."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workbench.core.algorithm import Algorithm
from workbench.core.budget import Budget
from workbench.core.case import Case
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.io.best_known import best_known
from workbench.io.store.entries import save_result
from workbench.schema.findings import WorkbenchError, amount
from workbench.ui.live.background import Background
from workbench.ui.live.controls import budget_limits, case_sliders, case_switches, edited_case

MOST_EARLIER = 5
CHOSEN_NOTE = (
    "This plan was chosen from the front afterwards. Repeating the run gives the front, and its own compromise."
)


@dataclass(frozen=True)
class Experiment:
    """What to run, as the controls have it."""

    case: Case  # before the edits
    algorithm: Algorithm
    parameters: Mapping[str, float]
    edits: Mapping[str, Any]  # from the case controls: a number for a slider, text for a switch
    seed: int
    budget: Budget

    def choices(self) -> dict[str, str]:
        """Each control's position in words."""
        values = {**self.edits, **self.parameters}
        sliders = [item for item in (*case_sliders(self.case), *self.algorithm.parameters) if item.name in values]
        switches = [item for item in case_switches(self.case) if item.name in values]
        return {
            "algorithm": self.algorithm.title,
            **{item.name: f"{item.titles[values[item.name]]} {item.label.lower()}" for item in switches},
            **{item.name: f"{item.label} {amount(values[item.name])}" for item in sliders},
            "seed": f"seed {self.seed}",
            "budget": ", ".join(budget_limits(self.budget)) or "own budget",
        }

    def contrast(self, other: "Experiment") -> str:
        """What sets this one apart from the other. Two algorithms' parameters are not compared."""
        mine, theirs = self.choices(), other.choices()
        skipped = () if self.algorithm == other.algorithm else self.parameters
        return ", ".join(words for name, words in mine.items() if words != theirs.get(name) and name not in skipped)


class Attempt:
    """An experiment under way. `job.outcome` is its `Result`, which is also stored."""

    def __init__(self, experiment: Experiment, heartbeat: Callable[[], bool]) -> None:
        self.experiment = experiment
        self.best_known: float | None = None
        self.unsaved = ""  # why the result is not in the store
        self.job = Background(self._steps(), heartbeat=heartbeat, finish=self._finish)

    def _steps(self) -> Iterator[Progress]:
        asked = self.experiment
        case = edited_case(asked.case, asked.edits)
        self.best_known = best_known(case)
        options: dict[str, Any] = {**vars(asked.budget), **asked.parameters}
        yield from run(case, asked.algorithm, seed=asked.seed, **options)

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
        self.current = Attempt(first, heartbeat)
        self.past: list[tuple[Experiment, Progress]] = []

    def start(self, experiment: Experiment) -> None:
        """Drop the present run for a new one. Of earlier runs with the same settings, only the latest stays."""
        old, latest = self.current.experiment, self.current.job.latest
        if self.current.job.state in ("running", "paused"):
            self.current.job.cancel()
        if latest is not None and latest.best is not None:
            kept = [(asked, progress) for asked, progress in self.past if asked != old]
            self.past = [*kept, (old, replace(latest, memory=None))][-MOST_EARLIER:]
        if experiment.case is not old.case:
            self.past = []
        self.current = Attempt(experiment, self._heartbeat)

    def earlier(self) -> dict[str, Progress]:
        """The earlier runs, oldest first. Each is labelled with how it differs from the present one."""
        labelled: dict[str, Progress] = {}
        for asked, progress in self.past:
            words = asked.contrast(self.current.experiment) or "same settings"
            words = words[0].upper() + words[1:]
            repeats = sum(label.partition(" (run ")[0] == words for label in labelled)
            labelled[f"{words} (run {repeats + 1})" if repeats else words] = progress
        return labelled


def front_row(progress: Progress | None, weight: float | None, point: tuple[float, float] | None) -> int | None:
    """The row of the front nearest to a clicked point, or else the weight's compromise. None without a front."""
    if progress is None or progress.archive is None or not len(points := progress.archive.points):
        return None
    if point:
        return int(np.argmin(np.hypot(*((points - point) / np.maximum(np.ptp(points, axis=0), 1e-12)).T)))
    return progress.request.case.problem.compromise(points, weight)


def chosen_result(progress: Progress | None, outcome: Result | None, row: int | None) -> Result | None:
    """The plan on show: this `row` of the front, or else the best so far. `outcome` is the result of an ended run."""
    if progress is None or progress.solution is None:
        return None
    if progress.archive is None or row is None:
        return outcome or replace(progress, archive=None).result()
    solution = progress.archive.solutions[row]
    chosen = replace(progress, archive=None, bound=None, solution=lambda: solution).result()
    if outcome is None:
        return chosen
    if chosen.figures == outcome.figures:
        return outcome
    return replace(chosen, front=outcome.front, notes=(*chosen.notes, CHOSEN_NOTE))
