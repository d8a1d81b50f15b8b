"""Compile every model's kernels into the cache while the app is idle, in a process of low priority."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from workbench.algorithms.exact.external import private_input
from workbench.models import MODELS, generate, get_model

SKIP = "WORKBENCH_NO_WARMUP"


@contextmanager
def warming() -> Iterator[subprocess.Popen[bytes] | None]:
    """The process ends with this block, and also if the app is killed: it watches a pipe that only the app holds."""
    if os.environ.get(SKIP):
        yield None
        return
    command = [sys.executable, "-P", "-m", __name__]
    priority = getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)  # Windows has no `nice`
    with subprocess.Popen(command, stdin=subprocess.PIPE, creationflags=priority, start_new_session=True) as process:
        try:
            yield process
        finally:
            process.kill()


def warm() -> None:
    """Run every algorithm briefly, the defaults first. The app's opening model waits, as the app compiles it itself."""
    from workbench.core.run.solving import solve
    from workbench.schema.findings import WorkbenchError

    cases = [generate(model) for model in (*MODELS[1:], MODELS[0])]
    runs = [(case, case.spec.algorithms[0]) for case in cases]
    runs += [(case, algorithm) for case in reversed(cases) for algorithm in case.spec.algorithms[1:]]
    for case, algorithm in runs:
        if not algorithm.clock_only:
            with suppress(WorkbenchError):  # so short a run may find no plan
                solve(case, algorithm, time_limit=0.2)


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(0)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(19)
    parent = private_input()
    for name in MODELS:  # the imports come before the thread; `private_input` says why
        get_model(name)
    threading.Thread(target=_end_with_parent, args=(parent.fileno(),), daemon=True).start()
    warm()
