"""What the solve page shows of its run at one moment."""

from collections.abc import Callable
from functools import cached_property

import streamlit as st

from workbench.core.result import Result
from workbench.ui.app.pages.solve.front import clicked, weight_of
from workbench.ui.live.background import crowding
from workbench.ui.live.experiments import Runs, chosen_result, front_row
from workbench.ui.live.redraws import Drawing, Redraws

QUICK_PACE, SLOW_PACE = 0.3, 1.0
LONG_RUN_SECONDS = 12


class Frame:
    """The run goes on in its thread, so all that is read from it is read here, once."""

    def __init__(self, runs: Runs) -> None:
        self.attempt = runs.current
        self.case = self.attempt.experiment.case
        self.state = self.attempt.job.state
        self.ended = self.state in ("finished", "stopped", "failed")
        self.outcome: Result | None = self.attempt.job.outcome if self.ended else None
        self.seeds = self.attempt.seeds
        self.progress = self.seeds[0] if self.seeds else None
        self.row = front_row(self.progress, weight_of(self.case), clicked(self.case))

    @property
    def pace(self) -> float:
        """Seconds until the next frame."""
        long = self.progress is not None and self.progress.seconds > LONG_RUN_SECONDS
        return SLOW_PACE if long or crowding() >= 1 else QUICK_PACE

    @cached_property
    def result(self) -> Result | None:
        """The plan on show, re-checked. Its front is left out until the run ends, as checking that takes long."""
        return self.drawn("result", self._result)

    @property
    def memory_sites(self) -> bytes:
        """Stands for what a map shows of the memory."""
        memory = self.progress.memory if self.progress else None
        if memory is None:
            return b""
        return (self.case.problem.memory_sites(memory) if self.case.spec.has_places else memory).tobytes()

    def drawn(self, name: str, draw: Callable[[], Drawing], also: object = None) -> Drawing:
        """Draw again only when the plan on show, or `also`, has changed."""
        redraws: Redraws = st.session_state.setdefault("redraws", Redraws())
        solution = self.progress.solution if self.progress else None
        subject = (self.attempt, self.state, solution is None, weight_of(self.case), clicked(self.case))
        archive = self.progress.archive if self.progress else None
        point = None if archive is None or self.row is None else tuple(archive.points[self.row])
        moment = (solution, point) if name == "result" else (self.result, also)
        return redraws.get(name, subject, moment, draw)

    def _result(self) -> Result | None:
        return None if self.state == "failed" else chosen_result(self.progress, self.outcome, self.row)
