"""Follow a blocking solver in a process of its own, which can be paused, and ended at once whatever it is doing."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

from workbench.schema.findings import WorkbenchError

if TYPE_CHECKING:
    from workbench.core.run.search import Search

Report = Callable[[Any], None]
POLL = 0.05


def follow(search: Search, function: Callable[..., None], *arguments: Any) -> Iterator[Any]:
    """Call `function(report, *arguments)` in another process, until it returns or the time is up.

    Yield whatever it reports, and None now and then. `report` returns only once the caller has taken the report,
    so a paused run pauses the solver. `function` should live in a module that is quick to import.
    """
    command = [sys.executable, "-P", "-m", __name__]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
    )
    assert process.stdin and process.stdout
    messages: queue.Queue[tuple[str, Any]] = queue.Queue()
    talk = threading.Thread(target=_talk, args=(process, (function, arguments), messages), daemon=True)
    talk.start()
    try:
        while search.seconds < (search.budget.time_limit or float("inf")):
            try:
                kind, content = messages.get(timeout=POLL)
            except queue.Empty:
                yield None
                continue
            if kind == "done":
                return
            if kind == "failed":
                raise WorkbenchError(f"The solver failed: {content}")
            yield content
            with suppress(OSError):  # if it has died, the next message says so
                _send(process.stdin, None)
    finally:
        process.kill()
        talk.join()
        with suppress(OSError):
            process.stdin.close()
        process.stdout.close()
        process.wait()


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _talk(process: subprocess.Popen[bytes], task: object, messages: queue.Queue[tuple[str, Any]]) -> None:
    assert process.stdin and process.stdout
    try:
        _send(process.stdin, task)
        while True:
            messages.put(pickle.load(process.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        messages.put(("failed", "its process ended early, perhaps for want of memory."))


def _serve() -> None:
    """The solver's side. It ends as soon as its parent does."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print
    function, arguments = pickle.load(sys.stdin.buffer)
    taken = threading.Semaphore(0)

    def listen() -> None:
        with suppress(EOFError):
            while True:
                pickle.load(sys.stdin.buffer)
                taken.release()
        os._exit(0)

    def report(content: object) -> None:
        _send(pipe, ("report", content))
        taken.acquire()

    threading.Thread(target=listen, daemon=True).start()
    try:
        function(report, *arguments)
        _send(pipe, ("done", None))
    except Exception as error:
        _send(pipe, ("failed", repr(error)))
    os._exit(0)


if __name__ == "__main__":
    _serve()
