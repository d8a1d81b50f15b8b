"""Where a study's runs are made: in this process, in local processes, or on a Dask cluster.

This module is quick to import, so that a command's workers can start while the command is still loading.
"""

from __future__ import annotations

import logging
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import islice
from pickle import PicklingError
from typing import TYPE_CHECKING, Any

import cloudpickle
from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

from workbench.core.algorithm import WORKERS
from workbench.core.errors import InputError, WorkbenchError

if TYPE_CHECKING:
    from workbench.core.case import Case
    from workbench.studies.execution.jobs import Job, Outcome

PULSE = 0.1  # seconds between reports of progress
CONNECT_SECONDS = 10
ANSWER_SECONDS = 60  # how long a scheduler may take to say how many workers it has
WORKER_SECONDS = 60  # how long a cluster may be without workers
MOST_EARLY = 8  # more workers than this wait until it is known that the study has runs for them all
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
RESUME = "Finished runs are stored; start the same study again to resume it."

Outcomes = Generator["Outcome | None", None, None]  # None: nothing has ended yet, but the caller may report or stop
Pool = Callable[[Iterable["Job"]], Outcomes]
Workers = tuple[Callable[..., Any], Callable[[], int]]  # what submits a call, and what counts the calls made at once

_early: list[ProcessPoolExecutor] = []


def local_workers(workers: int | None) -> int:
    """The number asked for, or else all the cores that this process may use."""
    return min(cpu_count(), int(WORKERS.high)) if workers is None else int(WORKERS.check(workers))


@contextmanager
def open_pool(cases: Sequence[Case], workers: int, scheduler: str | None) -> Iterator[Pool]:
    """Leaving the block ends all runs that are under way."""
    if scheduler is None and workers == 1:
        yield partial(_in_process, cases)
        return
    packed = list(map(_packed, cases))
    with _processes(workers) if scheduler is None else _cluster(scheduler) as (submit, size):
        yield partial(_spread, submit, size, packed)


@contextmanager
def head_start(workers: int) -> Iterator[None]:
    """Start the workers now for the one study that the block runs. This saves a command a second or two."""
    if 1 < workers <= MOST_EARLY:
        _early.append(_executor(workers))
        _early[0].submit(int)
    try:
        yield
    finally:
        while _early:
            _early.pop().shutdown(kill_workers=True)


def _in_process(cases: Sequence[Case], jobs: Iterable[Job]) -> Outcomes:
    for job in jobs:
        yield (yield from job.perform(cases[job.case]))


def _spread(
    submit: Callable[..., Any], size: Callable[[], int], cases: Sequence[bytes], jobs: Iterable[Job]
) -> Outcomes:
    """Keep just enough jobs under way to fill the workers, so that memory does not grow with the study."""
    waiting = iter(jobs)
    under_way: set[Any] = set()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        for job in islice(waiting, max(0, max(1, 2 * size()) - len(under_way))):
            future = submit(job.perform_remotely, cases[job.case])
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


def _packed(case: Case) -> bytes:
    try:
        return cloudpickle.dumps(case)
    except (TypeError, ValueError, PicklingError) as error:
        remedy = "Open files and connections inside the function, or give workers=1."
        raise InputError(f"'{case.name}' cannot be sent to other processes: {error}. {remedy}") from None


@contextmanager
def _processes(workers: int) -> Iterator[Workers]:
    """They start with the first job, unless they had a head start."""
    executor = _early.pop() if _early else _executor(workers)
    try:
        yield executor.submit, lambda: workers
    except BrokenProcessPool as error:
        cause = "A worker process ended early, perhaps for want of memory; fewer workers may help."
        raise WorkbenchError(f"{cause} {RESUME}") from error
    finally:
        executor.shutdown(kill_workers=True)


def _executor(workers: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(workers, initializer=_begin, initargs=(os.getpid(),), env=ONE_THREAD)


def _begin(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    import_module("workbench.studies.execution.jobs")


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    if not address.strip():
        raise InputError("The scheduler's address is blank. Give one, such as tcp://127.0.0.1:8786, or leave it out.")
    with ExitStack() as stack:
        # Dask's client logs tracebacks when it loses its scheduler, and one message says as much.
        for logger in map(logging.getLogger, ("distributed.client", "distributed.batched")):
            logger.addFilter(drop := lambda _: False)
            stack.callback(logger.removeFilter, drop)
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            remedy = "Start one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786."
            raise InputError(f"No Dask scheduler answers at '{address}' ({error}). {remedy}") from None
        try:
            yield partial(client.submit, pure=False), partial(next, _threads(client, address))
        except Exception as error:
            if client.status != "running" or isinstance(error, (CancelledError, CommClosedError, ConnectionError)):
                raise WorkbenchError(f"The scheduler at '{address}' no longer answers. {RESUME}") from None
            if isinstance(error, (KilledWorker, OSError)):
                raise WorkbenchError(f"The cluster failed: {error} {RESUME}") from error
            raise
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def _threads(client: Any, address: str) -> Iterator[int]:
    """Those of a cluster, each time that it is asked. It says when there are none, and gives up if none come."""
    problem, idle_since = f"The scheduler at '{address}' has no workers", None
    while client.status == "running":
        if threads := sum(client.nthreads(callback_timeout=ANSWER_SECONDS).values()):
            idle_since = None
        elif idle_since is None:
            idle_since = time.monotonic()
            logging.getLogger("workbench").warning("%s. The study waits up to %d s for one.", problem, WORKER_SECONDS)
        elif time.monotonic() - idle_since > WORKER_SECONDS:
            raise InputError(f"{problem}. Start some with `dask worker {address}`. {RESUME}")
        yield threads
    raise ConnectionError
