"""Get ready while the server starts and the browser loads: a process compiles the kernels, and a thread imports.

The app starts the process before it imports anything large, so this module imports nothing large either.
"""

import gc
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from workbench.algorithms.exact.external import private_input
from workbench.models import MODELS, WITH_FUNCTIONS, get_model
from workbench.reading.making import generate

SKIP = "WORKBENCH_NO_WARMUP"
FIRST_SCREEN = ("workbench.ui.app.address", "workbench.ui.app.pages.solve")
PATIENCE = 20.0  # seconds for the first screen's kernels, after which the app compiles them itself
FIRST_SCREEN_SECONDS = 2.5  # the other kernels wait this long, as even the nicest process slows the first drawing
Process = subprocess.Popen[bytes]
_running: list[Process] = []
_importing = threading.Lock()


@contextmanager
def warming() -> Iterator[Process | None]:
    """The process ends with the outermost such block, or if the app is killed: it watches a pipe that the app holds."""
    if _running or os.environ.get(SKIP):
        yield next(iter(_running), None)
        return
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    priority = getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)  # Windows has no `nice`
    # A group of its own spares it Ctrl+C. In a session of its own, Linux would ignore its `nice`.
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, creationflags=priority, process_group=0) as process:
        _running.append(process)
        try:
            yield process
        finally:
            _running.clear()
            process.kill()


def start_imports(process: Process | None) -> None:
    _importing.acquire()
    threading.Thread(target=_get_ready, args=(process,), name="workbench-imports", daemon=True).start()


def importing() -> bool:
    return _importing.locked()


def await_imports() -> None:
    """Two threads that import the same packages may each be handed half a module."""
    with _importing:
        pass


def _get_ready(process: Process | None) -> None:
    """Runs then wait for the process, rather than compile the same kernels beside it."""
    with ExitStack() as until_compiled:
        try:
            with _uncollected():
                from workbench.core.kernels.clock import compiling_elsewhere, load_compiler

                for name in FIRST_SCREEN:
                    import_module(name)
                for name in WITH_FUNCTIONS:
                    get_model(name)
                load_compiler()
            until_compiled.enter_context(compiling_elsewhere())
        finally:
            _importing.release()
        if process and process.stdout:
            reader = threading.Thread(target=os.read, args=(process.stdout.fileno(), 1), daemon=True)
            reader.start()
            reader.join(PATIENCE)


@contextmanager
def _uncollected() -> Iterator[None]:
    """Imports make many objects that last. The garbage collector passes them over, now and later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def warm_opening() -> None:
    """Compile what the first screen runs, and no more."""
    from workbench.core.run.solving import solve

    if opening := get_model(MODELS[0]).guide.opening:
        solve(generate(MODELS[0]), opening.algorithm, evaluations=500)


def warm() -> None:
    """Run every algorithm briefly, the defaults first."""
    from workbench.core.errors import WorkbenchError
    from workbench.core.run.solving import solve

    cases = [generate(model) for model in MODELS]
    runs = [(case, case.spec.algorithms[0]) for case in cases]
    runs += [(case, algorithm) for case in cases for algorithm in case.spec.algorithms[1:]]
    for case, algorithm in runs:
        if not algorithm.clock_only:
            with suppress(WorkbenchError):  # so short a run may find no plan
                solve(case, algorithm, time_limit=0.2)


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(0)


if __name__ == "__main__":
    parent = private_input()
    with _uncollected():
        warm_opening()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the end of its output tells the app
    time.sleep(FIRST_SCREEN_SECONDS)
    if hasattr(os, "nice"):
        os.nice(19)
    for name in MODELS:  # the imports come before the thread; `private_input` says why
        get_model(name)
    threading.Thread(target=_end_with_parent, args=(parent.fileno(),), daemon=True).start()
    warm()
