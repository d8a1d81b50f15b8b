"""The runs of a solve page: the present one, and all that it is seen against."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isclose
from typing import Any, NamedTuple, cast

import numpy as np

from workbench.core.algorithm import Algorithm, Budget
from workbench.core.case import Case
from workbench.core.errors import WorkbenchError, amount
from workbench.core.protocols import own_row
from workbench.core.result import Result
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.plots.curves import Level
from workbench.reading.samples import Record, best_record
from workbench.studies.store.entries import save_result
from workbench.studies.words import budget_words, capital
from workbench.ui.live import controls
from workbench.ui.live.background import Background
from workbench.ui.live.controls import MANY_SEEDS

REFERENCE_SECONDS = 1
MOST_EARLIER = 5
LONGEST_LUCK_RUN = 10.0  # seconds; a longer run is not repeated with other seeds unasked
CHOSEN_NOTE = "This plan was chosen from the front afterwards. Repeating the run gives the front, and its own plan."


class Reference:
    """The runs on one case share it, so that the line stays put while sliders move."""

    def __init__(self, case: Case, heartbeat: Callable[[], bool]) -> None:
        self.case, self._heartbeat = case, heartbeat
        self.record = best_record(case)
        self.name = f"{controls.tuned(case).id.capitalize()} in {REFERENCE_SECONDS} s"
        self.job: Background[Progress] | None = None

    def find(self) -> None:
        """Start the short run, unless a record will do: none holds a front. It must be able to run beside another."""
        needed = self.record is None or self.case.spec.objectives
        if self.job is None and needed and controls.tuned(self.case).parallel:
            self.job = Background(self._steps(), heartbeat=self._heartbeat)

    def _steps(self) -> Iterator[Progress]:
        yield from run(self.case, controls.tuned(self.case), time_limit=REFERENCE_SECONDS)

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

    def steps(self, case: Case, seed: int) -> Generator[Progress, None, None]:
        """One of its runs, on the case as it is after the edits."""
        return run(case, self.algorithm, seed=seed, **cast(dict[str, Any], {**vars(self.budget), **self.parameters}))

    def choices(self) -> dict[str, str]:
        """Each control's position in words."""
        values = {**self.edits, **self.parameters}
        sliders = [
            item for item in (*controls.case_sliders(self.case), *self.algorithm.parameters) if item.name in values
        ]
        switches = [item for item in controls.case_switches(self.case) if item.name in values]
        return {
            "algorithm": self.algorithm.title,
            **{item.name: f"{item.titles[values[item.name]]} {item.label.lower()}" for item in switches},
            **{item.name: f"{item.label} {amount(values[item.name])}" for item in sliders},
            "seed": f"seed {self.seed}" if self.seeds == 1 else f"seeds {self.seed} to {self.seed + self.seeds - 1}",
            "budget": budget_words(self.budget) or "own budget",
        }


class Luck(NamedTuple):
    """How far a run ended from the one before, and how far apart it ends with several seeds."""

    difference: float
    spread: float
    seeds: int


class Attempt:
    """An experiment under way. `job` follows its first seed, whose `Result` is the `outcome` and is also stored.

    `reference` is that of an earlier attempt on the same case, if there was one. `before` is the objective of the run
    that this one is compared with. When it has ended, other seeds show whether the difference may be luck.
    """

    def __init__(
        self,
        experiment: Experiment,
        heartbeat: Callable[[], bool],
        reference: Reference | None,
        before: float | None = None,
    ) -> None:
        self.experiment, self.reference, self._heartbeat = experiment, reference, heartbeat
        self.seeds: tuple[Progress, ...] = ()  # the latest of each
        self.unsaved = ""  # why the result is not in the store
        self.luck: Luck | None = None
        self._before, self._dropped = before, False
        self._trial: Background[None] | None = None
        self.job = Background(self._steps(), heartbeat=heartbeat, finish=self._finish)

    @property
    def busy(self) -> bool:
        """Whether there is more to draw: of the run, of its reference or of its other seeds."""
        return self.job.busy or any(other and other.busy for other in (self.reference, self._trial))

    def drop(self) -> None:
        """End the work, of which nothing more is wanted."""
        self._dropped = True
        if self.job.state in ("running", "paused"):
            self.job.cancel()

    @property
    def record(self) -> Record | None:
        return self.reference.record if self.reference else None

    def _steps(self) -> Iterator[Progress]:
        """The seeds take turns. A run's clock stands still while it waits, so each gets its whole budget."""
        asked = self.experiment
        self.reference = self.reference or Reference(controls.edited_case(asked.case, asked.edits), self._heartbeat)
        reference, case = self.reference, self.reference.case
        with ExitStack() as stack:
            seeds = range(asked.seed, asked.seed + asked.seeds)
            runs = [stack.enter_context(closing(asked.steps(case, seed))) for seed in seeds]
            latest = [next(steps) for steps in runs]
            while True:
                self.seeds = tuple(latest)
                yield latest[0]
                if asked.algorithm != controls.tuned(case):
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
        by_chance = result.status != "optimal" and not self.experiment.algorithm.clock_only
        if self._before is not None and by_chance and progress.done and self.experiment.seeds == 1:
            self.luck = Luck(abs(result.objective - self._before), 0.0, 1)
            if not isclose(result.objective, self._before) and result.seconds <= LONGEST_LUCK_RUN:
                self._trial = Background(self._other_seeds(result, self.luck.difference), heartbeat=self._heartbeat)
        return result

    def _other_seeds(self, result: Result, difference: float) -> Iterator[None]:
        """Repeat the run with the next seeds, until they span the difference or are `MANY_SEEDS` in all."""
        asked, ends = self.experiment, [result.objective]
        for seed in range(asked.seed + 1, asked.seed + MANY_SEEDS):
            with closing(asked.steps(result.case, seed)) as steps:
                for progress in steps:  # noqa: B007
                    if self._dropped:
                        return
                    yield None
            ends += [] if progress.best is None else [progress.best]
            self.luck = Luck(difference, max(ends) - min(ends), len(ends))
            if self.luck.spread >= difference:
                return


class Runs:
    """The present run, the choice from its front, and the earlier runs, which stay until the case changes.

    Attributes:
        weight: That of the first objective, in a case with a compromise.
        point: The objectives of a point that was clicked on the present front. Its row shifts while the front grows.
    """

    def __init__(self, first: Experiment, heartbeat: Callable[[], bool]) -> None:
        self._heartbeat = heartbeat
        self.current = Attempt(first, heartbeat, None)
        self.past: list[tuple[Experiment, tuple[Progress, ...]]] = []
        self.weight: float | None = None
        self.point: tuple[float, ...] | None = None

    def start(self, experiment: Experiment) -> None:
        """Drop the present run for a new one. Of earlier runs with the same settings, only the latest stays."""
        old, seeds, reference = self.current.experiment, self.current.seeds, self.current.reference
        self.current.drop()
        if seeds and seeds[0].best is not None:
            kept = [(asked, others) for asked, others in self.past if asked != old]
            self.past = [*kept, (old, tuple(replace(progress, memory=None) for progress in seeds))][-MOST_EARLIER:]
        if experiment.case is not old.case:
            self.past = []
        if reference and (experiment.case is not old.case or experiment.edits != old.edits):
            reference.cancel()
            reference = None
        self.point = None
        self.current = Attempt(experiment, self._heartbeat, reference, self._compared_with(experiment))

    def _compared_with(self, experiment: Experiment) -> float | None:
        """The objective of the last run that came to its end, unless only the seed has changed since."""
        ended = [(asked, seeds[0].best) for asked, seeds in self.past if seeds[0].done]
        return ended[-1][1] if ended and replace(ended[-1][0], seed=experiment.seed) != experiment else None

    def earlier(self) -> dict[str, tuple[Progress, ...]]:
        """The earlier runs by their labels, oldest first."""
        labelled: dict[str, tuple[Progress, ...]] = {}
        for asked, seeds in self.past:
            words = capital(self.contrast(asked, seeds) or "same settings")
            repeats = sum(label.partition(" (run ")[0] == words for label in labelled)
            labelled[f"{words} (run {repeats + 1})" if repeats else words] = seeds
        return labelled

    def contrast(self, asked: Experiment, seeds: tuple[Progress, ...]) -> str:
        """What sets an earlier run apart from the present one.

        Another algorithm's parameters are set against its own other runs. A run that was cut off gives the evaluations
        that it made, in place of its budget.
        """
        present, own = self.current.experiment, asked.choices()
        differs = {name for name, words in present.choices().items() if own.get(name) != words}
        if asked.algorithm != present.algorithm:
            alike = [other.choices() for other, _ in self.past if other.algorithm == asked.algorithm]
            differs -= asked.parameters.keys()
            differs |= {name for name in asked.parameters if any(other[name] != own[name] for other in alike)}
        if not all(progress.done for progress in seeds):
            own["budget"] = f"cut off at {min(progress.evaluations for progress in seeds):,} evaluations"
            differs.add("budget")
        return ", ".join(words for name, words in own.items() if name in differs)

    def weigh(self, weight: float | None) -> None:
        """Moving the weight undoes a click."""
        if weight != self.weight:
            self.weight, self.point = weight, None

    def choose(self, click: Mapping[str, Any] | None = None) -> None:
        """Take a click on the chart of the front. With none, go back to the run's own plan."""
        if click is None or click.get("customdata") is not None:
            self.point = (click["x"], click["y"]) if click else None

    def row(self, progress: Progress | None) -> int | None:
        """The row of the front nearest to the clicked point, or else the weight's compromise. None without a front."""
        if progress is None or progress.archive is None or not len(points := progress.archive.points):
            return None
        if self.point:
            return int(np.argmin(np.hypot(*((points - self.point) / np.maximum(np.ptp(points, axis=0), 1e-12)).T)))
        return own_row(progress.request.case, points, self.weight)

    def shown(self, progress: Progress | None, outcome: Result | None) -> Result | None:
        """The plan on show: that `row` of the front, or else the best so far. `outcome` is an ended run's result."""
        if progress is None or progress.solution is None:
            return None
        if progress.archive is None or (row := self.row(progress)) is None:
            return outcome or replace(progress, archive=None).preview()
        solution = progress.archive.solutions[row]
        picked = replace(progress, archive=None, bound=None, solution=lambda: solution)
        if outcome is None:
            return picked.preview()
        chosen = picked.result()
        if chosen.figures == outcome.figures and chosen.case is outcome.case:
            return outcome
        return replace(chosen, front=outcome.front, notes=(*chosen.notes, CHOSEN_NOTE))

    def result(self) -> Result | None:
        """The plan on show, to take away. Its case has the weight on show, and so its objective is for that weight.

        Such a case has to be prepared anew, which is too slow for a screen.
        """
        job = self.current.job
        progress, outcome = job.latest, job.outcome
        if progress is None or job.error:
            return None
        request = progress.request
        weight = controls.weight_slider(request.case)
        if outcome and weight and self.weight not in (None, weight.default):
            case = _weighted(request.case, weight.name, self.weight)
            progress = replace(progress, request=replace(request, case=case, searched={weight.name: weight.default}))
        return self.shown(progress, outcome)


@lru_cache(maxsize=1)
def _weighted(case: Case, setting: str, weight: float) -> Case:
    return case.edit(None, **{setting: weight})
