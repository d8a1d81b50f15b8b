"""Where a study's runs are made: in this process, in local processes, or on a Dask cluster."""

import logging
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pickle import PicklingError
from typing import Any

import cloudpickle
from loky import BrokenProcessPool

from workbench.core.case import Case
from workbench.core.errors import InputError, WorkbenchError
from workbench.studies.execution.jobs import Job, Outcome, perform, perform_remotely
from workbench.studies.execution.processes import processes

PULSE = 0.1  # seconds between reports of progress
CONNECT_SECONDS = 10
ANSWER_SECONDS = 60  # how long a scheduler may take to say how many workers it has
WORKER_SECONDS = 60  # how long a cluster may be without workers
RESUME = "Finished runs are stored; start the same study again to resume it."

Jobs = Iterable[tuple[int, Job]]
Outcomes = Generator[Outcome | None, None, None]  # None: nothing has ended yet, but the caller may report or stop
Pool = Callable[[Jobs], Outcomes]


@contextmanager
def open_pool(cases: Sequence[Case], workers: int, scheduler: str | None) -> Iterator[Pool]:
    """Leaving the block ends all runs that are under way."""
    if scheduler is not None:
        with _without_dask_logs(), _cluster(cases, scheduler) as pool:
            yield pool
    elif workers > 1:
        with _processes(cases, workers) as pool:
            yield pool
    else:
        yield partial(_in_process, cases)


def _in_process(cases: Sequence[Case], jobs: Jobs) -> Outcomes:
    for number, job in jobs:
        yield (yield from perform(number, job, cases[job.case]))


@contextmanager
def _processes(cases: Sequence[Case], workers: int) -> Iterator[Pool]:
    packed = list(map(_packed, cases))
    try:
        with processes(workers) as executor:
            yield partial(_spread, executor.submit, lambda: 2 * workers, packed)
    except BrokenProcessPool as error:
        cause = "A worker process ended early, perhaps for want of memory; fewer workers may help."
        raise WorkbenchError(f"{cause} {RESUME}") from error


@contextmanager
def _cluster(cases: Sequence[Case], address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    if not address.strip():
        raise InputError("The scheduler's address is blank. Give one, such as tcp://127.0.0.1:8786, or leave it out.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        remedy = "Start one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786."
        raise InputError(f"No Dask scheduler answers at '{address}' ({error}). {remedy}") from None
    try:
        packed = list(map(_packed, cases))
        yield partial(_spread, partial(client.submit, pure=False), _Capacity(client, address), packed)
    except Exception as error:
        if client.status != "running" or isinstance(error, (CancelledError, CommClosedError, ConnectionError)):
            raise WorkbenchError(f"The scheduler at '{address}' no longer answers. {RESUME}") from None
        if isinstance(error, (KilledWorker, OSError)):
            raise WorkbenchError(f"The cluster failed: {error} {RESUME}") from error
        raise
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


class _Capacity:
    """How many jobs a cluster can take. It says when there are no workers, and gives up if none come."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._idle_since: float | None = None

    def __call__(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        threads = sum(self._client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        problem = f"The scheduler at '{self._address}' has no workers"
        if threads:
            self._idle_since = None
        elif self._idle_since is None:
            self._idle_since = time.monotonic()
            logging.getLogger("workbench").warning("%s. The study waits up to %d s for one.", problem, WORKER_SECONDS)
        elif time.monotonic() - self._idle_since > WORKER_SECONDS:
            raise InputError(f"{problem}. Start some with `dask worker {self._address}`. {RESUME}")
        return 2 * threads


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask's client logs tracebacks when it loses its scheduler, and one message says as much."""
    loggers = [logging.getLogger(f"distributed.{part}") for part in ("client", "batched")]

    def drop(_: logging.LogRecord) -> bool:
        return False

    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)


def _packed(case: Case) -> bytes:
    try:
        return cloudpickle.dumps(case)
    except (TypeError, ValueError, PicklingError) as error:
        remedy = "Open files and connections inside the function, or give workers=1."
        raise InputError(f"'{case.name}' cannot be sent to other processes: {error}. {remedy}") from None


def _spread(submit: Callable[..., Any], capacity: Callable[[], int], cases: Sequence[bytes], jobs: Jobs) -> Outcomes:
    """Keep just enough jobs under way to fill the workers, so that memory does not grow with the study."""
    waiting = iter(jobs)
    under_way: set[Any] = set()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        for number, job in islice(waiting, max(0, max(1, capacity()) - len(under_way))):
            future = submit(perform_remotely, number, job, cases[job.case])
            under_way.add(future)
            future.add_done_callback(finished.put)
        if not under_way:
            return
        try:
            future = finished.get(timeout=PULSE)
        except queue.Empty:
            yield None
        else:
            under_way.remove(future)
            yield future.result()
