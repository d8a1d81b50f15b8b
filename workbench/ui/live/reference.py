"""What a run is measured against: a sample's best known value, or else a short run of the tuned search."""

from collections.abc import Callable, Iterator

from workbench.core.case import Case
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.plots.curves import Level
from workbench.reading.best_known import best_record
from workbench.ui.live.background import Background
from workbench.ui.live.openings import tuned

SECONDS = 1


class Reference:
    """The runs on one case share it, so that the line stays put while sliders move."""

    def __init__(self, case: Case, heartbeat: Callable[[], bool]) -> None:
        self.case, self._heartbeat = case, heartbeat
        self.record = best_record(case)
        self.name = f"{tuned(case).id.capitalize()} in {SECONDS} s"
        self.job: Background[Progress] | None = None

    def find(self) -> None:
        """Start the short run, unless a record will do: none holds a front. It must be able to run beside another."""
        needed = self.record is None or self.case.spec.objectives
        if self.job is None and needed and tuned(self.case).parallel:
            self.job = Background(self._steps(), heartbeat=self._heartbeat)

    def _steps(self) -> Iterator[Progress]:
        yield from run(self.case, tuned(self.case), time_limit=SECONDS)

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
