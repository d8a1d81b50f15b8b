"""Where a study's runs are made: in this process, in local processes, or on a Dask cluster."""

import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import cloudpickle

from workbench.core.budget import WORKERS
from workbench.core.case import Case
from workbench.core.errors import InputError, WorkbenchError
from workbench.studies.jobs import Job, Outcome, perform, perform_remotely

PULSE = 0.1
CONNECT_SECONDS = 10
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
RESUME = "Finished runs are stored; start the same study again to resume it."

Jobs = Iterable[tuple[int, Job]]
Outcomes = Generator[Outcome | None, None, None]  # None is a pulse, so that the caller can show progress or stop
Pool = Callable[[Jobs], Outcomes]


def local_workers(workers: int | None) -> int:
    """The number asked for, or else all the cores that this process may use."""
    from loky import cpu_count

    return cpu_count() if workers is None else int(WORKERS.check(workers))


@contextmanager
def open_pool(cases: Sequence[Case], workers: int, scheduler: str | None) -> Iterator[Pool]:
    """Leaving the block ends all runs that are under way."""
    if scheduler is not None:
        with _cluster(cases, scheduler) as pool:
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
    from loky import BrokenProcessPool, ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),), env=ONE_THREAD)
    try:
        yield partial(_spread, executor.submit, lambda: 2 * workers, [cloudpickle.dumps(case) for case in cases])
    except BrokenProcessPool as error:
        cause = "A worker process ended early, perhaps for want of memory; fewer workers may help."
        raise WorkbenchError(f"{cause} {RESUME}") from error
    finally:
        executor.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(cases: Sequence[Case], address: str) -> Iterator[Pool]:
    from concurrent.futures import CancelledError

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'harmony-workbench[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        remedy = "Start one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786."
        raise InputError(f"No Dask scheduler answers at '{address}' ({error}). {remedy}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start some with `dask worker {address}`.") from None
        packed = [cloudpickle.dumps(case) for case in cases]
        yield partial(_spread, partial(client.submit, pure=False), lambda: 2 * sum(client.nthreads().values()), packed)
    except (KilledWorker, CancelledError, OSError) as error:
        raise WorkbenchError(f"The cluster failed: {error} {RESUME}") from error
    finally:
        client.close()


def _spread(submit: Callable[..., Any], room: Callable[[], int], cases: Sequence[bytes], jobs: Jobs) -> Outcomes:
    """Keep just enough jobs under way to fill the workers, so that memory does not grow with the study."""
    waiting = iter(jobs)
    under_way: set[Any] = set()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        for number, job in islice(waiting, max(0, max(1, room()) - len(under_way))):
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
