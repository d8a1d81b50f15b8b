"""Follow a blocking solver in a process of its own, which can be paused, and ended at once whatever it is doing."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from importlib import import_module
from typing import IO, TYPE_CHECKING, Any

from workbench.core.errors import WorkbenchError

if TYPE_CHECKING:
    from workbench.core.run.search import Search

Report = Callable[[Any], None]
POLL = 0.05


def follow(
    search: Search, function: Callable[..., None], *arguments: Any, imports: Sequence[str] = ()
) -> Generator[Any, None, None]:
    """Call `function(report, *arguments)` in another process, until it returns or the time is up.

    Yield whatever it reports, and None now and then. `report` returns only once the caller has taken the report,
    so a paused run pauses the solver. `function` should live in a module that is quick to import; `imports` names
    those that it imports later. If the process fails, the run keeps its best plan and bound, with a warning.
    """
    command = [sys.executable, "-P", "-m", __name__]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
    )
    assert process.stdin and process.stdout
    messages: queue.Queue[tuple[str, Any]] = queue.Queue()
    talk = threading.Thread(target=_talk, args=(process, (function, arguments, imports), messages), daemon=True)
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
                if search.best is None:
                    raise WorkbenchError(f"The solver failed: {content}")
                search.warn(f"The solver failed: {content} The plan and the bound are the best that it had reached.")
                return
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


def private_input() -> IO[bytes]:
    """Standard input under another descriptor, with nothing in its place.

    On Windows, importing an extension hangs while a thread waits on piped standard input (NumPy's issue 24290).
    """
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


def _serve() -> None:
    """The solver's side. It ends as soon as its parent does."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print
    parent = private_input()
    function, arguments, imports = pickle.load(parent)
    for module in imports:  # before the thread starts
        import_module(module)
    taken = threading.Semaphore(0)

    def listen() -> None:
        with suppress(EOFError):
            while True:
                pickle.load(parent)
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
        _send(pipe, ("failed", f"{error!r}."))
    os._exit(0)


if __name__ == "__main__":
    _serve()
