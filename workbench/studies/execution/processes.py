"""Local worker processes. This module is quick to import, so that they can start while their parent is loading."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from loky import ProcessPoolExecutor, cpu_count

from workbench.core.algorithm import WORKERS

MOST_EARLY = 8  # more workers than this wait until it is known that the study has runs for them all
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_early: list[ProcessPoolExecutor] = []


def local_workers(workers: int | None) -> int:
    """The number asked for, or else all the cores that this process may use."""
    return min(cpu_count(), int(WORKERS.high)) if workers is None else int(WORKERS.check(workers))


@contextmanager
def processes(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Workers that start with the first job, unless they had a head start. Leaving the block ends them at once."""
    options = {"initializer": _begin, "initargs": (os.getpid(),), "env": ONE_THREAD}
    executor = _early.pop() if _early else ProcessPoolExecutor(workers, **options)
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def head_start(workers: int) -> Iterator[None]:
    """Start the workers now for the one study that the block runs. This saves a command a second or two."""
    if not 1 < workers <= MOST_EARLY:
        yield
        return
    with processes(workers) as executor:
        executor.submit(int)
        _early.append(executor)
        try:
            yield
        finally:
            _early.clear()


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
