"""Work that goes on in a thread while a page or a widget watches it."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, Literal, TypeVar

from workbench.core.errors import WorkbenchError
from workbench.studies.store.database import in_this_store

Step = TypeVar("Step")
State = Literal["running", "paused", "ending", "finished", "stopped", "failed"]

PATIENCE = 5.0  # seconds without a heartbeat; enough for a browser to reconnect
SLOTS = max(2, (os.cpu_count() or 2) // 2)
FULL_SPEED_SECONDS = 0.5
_working: set[object] = set()


def crowding() -> float:
    """The machine's overload by the runs of all tabs: 0 if they fit into `SLOTS`, and 1 if there are twice as many."""
    return max(0.0, len(_working) / SLOTS - 1)


class Background(Generic[Step]):
    """Takes `steps` one by one in a thread, and keeps the `latest`.

    `heartbeat` is asked between steps whether anyone is still there; the work stops once it has said no for a while.
    `finish` turns the last step of finished or stopped work into its `outcome`. Both are called in the thread.
    """

    def __init__(
        self,
        steps: Iterable[Step],
        *,
        heartbeat: Callable[[], bool] = lambda: True,
        finish: Callable[[Step], Any] = lambda step: step,
    ) -> None:
        self.latest: Step | None = None
        self.outcome: Any = None
        self.error: WorkbenchError | None = None
        self._heartbeat, self._finish = heartbeat, finish
        self._paused = self._stopped = self._cancelled = self._complete = self._ended = False
        self._change = threading.Condition()
        self._started = self._heard = self._aside_until = time.monotonic()
        threading.Thread(
            target=in_this_store(self._work), args=(iter(steps),), name="workbench-run", daemon=True
        ).start()

    @property
    def state(self) -> State:
        if self._ended:
            return "failed" if self.error else "finished" if self._complete else "stopped"
        return "ending" if self._stopped or self._complete else "paused" if self._paused else "running"

    @property
    def busy(self) -> bool:
        """Whether the work is going on, and neither paused nor ended."""
        return self.state in ("running", "ending")

    def pause(self) -> None:
        self._set(_paused=True)

    def resume(self) -> None:
        self._set(_paused=False)

    def step_aside(self, seconds: float) -> None:
        """Leave the processor to others for a moment, after the present step."""
        self._set(_aside_until=time.monotonic() + seconds)

    def stop(self) -> None:
        """End after the present step, and make the outcome of what there is."""
        self._set(_stopped=True)

    def cancel(self) -> None:
        """End after the present step, with no outcome."""
        self._set(_stopped=True, _cancelled=True)

    def wait(self, timeout: float | None = None, until: Callable[[Step], bool] = lambda step: False) -> bool:
        """Wait for the end, or for a step that satisfies `until`. False means that the time ran out."""
        with self._change:
            return self._change.wait_for(
                lambda: self._ended or (self.latest is not None and until(self.latest)), timeout
            )

    def _set(self, **values: object) -> None:
        with self._change:
            vars(self).update(values)
            self._change.notify_all()

    def _work(self, steps: Iterator[Step]) -> None:
        try:
            self._take(steps)
            if self.latest is not None and not self._cancelled:
                self.outcome = self._finish(self.latest)
        except WorkbenchError as error:
            self.error = error
        except Exception as error:
            logging.getLogger(__name__).exception("A background run failed")
            self.error = WorkbenchError(f"The run failed with {type(error).__name__}: {error}")
        finally:
            self._set(_ended=True)

    def _take(self, steps: Iterator[Step]) -> None:
        try:
            _working.add(self)
            since = time.thread_time()
            for step in steps:
                self._set(latest=step)
                self._rest(time.thread_time() - since)
                if self._stopped:
                    return
                since = time.thread_time()
            self._complete = True
        finally:
            _working.discard(self)
            getattr(steps, "close", lambda: None)()

    def _rest(self, worked: float) -> None:
        """Hold while paused. With more runs than cores, take turns, so that pages stay quick and clocks stay fair."""
        with self._change:
            self._change.wait_for(lambda: self._stopped, max(0.0, self._aside_until - time.monotonic()))
            if crowding() and time.monotonic() - self._started > FULL_SPEED_SECONDS:
                self._change.wait_for(lambda: self._stopped, min(1.0, worked * crowding()))
            while self._wanted() and self._paused:
                _working.discard(self)
                self._change.wait(PATIENCE / 5)
            _working.add(self)

    def _wanted(self) -> bool:
        if self._heartbeat():
            self._heard = time.monotonic()
        elif time.monotonic() - self._heard > PATIENCE:
            self._stopped = True
        return not self._stopped
