"""Users' algorithms as a study runs them, and those that come as Python files: hand-ins.

A fault in one must cost its own runs and nothing else. This guards against mistakes, not against malice: a hand-in
has all the rights of the user who runs it.
"""

import ctypes
import io
import os
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

from workbench.core.algorithm import Algorithm
from workbench.core.errors import InputError
from workbench.core.run.search import Genes, Search

PATIENCE = 10.0  # seconds without an evaluation; a file gets three times as long to load
IDLE_STEPS = 100_000
TICK = 0.1
MODULE = "handin"

_neighbours: set[str] = set()  # modules that were imported from a hand-in's folder


class Stalled(BaseException):
    """Ends code that has long made no evaluation. An `except Exception` in it does not catch this."""


FAULTS = (Exception, SystemExit, Stalled)


@dataclass(frozen=True)
class HandIn:
    """An algorithm's function that holds a file's text. Each run loads it anew, so none inherits another's state."""

    path: str
    source: bytes
    fault: str = ""  # why it cannot be loaded

    def load(self) -> Algorithm:
        while _neighbours:  # the next may have others of the same names
            sys.modules.pop(_neighbours.pop(), None)
        module = sys.modules[MODULE] = ModuleType(MODULE)
        module.__file__ = self.path
        with self._contained(3 * PATIENCE, int):
            exec(compile(self.source, self.path, "exec"), vars(module))
        found = {item.id: item for item in vars(module).values() if isinstance(item, Algorithm)}
        if len(found) != 1:
            raise InputError(f"It needs one function under @wb.algorithm(), and has {', '.join(found) or 'none'}.")
        return found.popitem()[1]

    def __call__(self, search: Search, **parameters: Any) -> Iterator[object]:
        if self.fault:
            raise InputError(self.fault)
        _, seconds = search.genes, search.seconds  # neither the genes nor the loading is the hand-in's time
        steps = until_idle(self.load().function, search, **parameters)
        search.set_clock(seconds)
        shown = end = object()
        while True:
            with self._contained(PATIENCE, lambda: search.evaluations):
                shown = next((step for step in steps if step is not shown or search.done), end)
            if shown is end:
                return
            yield shown

    @contextmanager
    def _contained(self, patience: float, evaluations: Callable[[], int]) -> Iterator[None]:
        """The code can import its neighbours. It prints to nowhere, reads no keys, and is ended if it stalls."""
        over = threading.Event()
        watchdog = threading.Thread(target=_watch, args=(threading.get_ident(), over, patience, evaluations))
        folder, known = Path(self.path).parent, set(sys.modules)
        with (
            Path(os.devnull).open("w", encoding="utf-8") as nowhere,
            patch.multiple(sys, stdout=nowhere, stdin=io.StringIO(), path=[*sys.path, str(folder)]),
        ):
            watchdog.start()
            try:
                yield
            finally:
                over.set()
                for name in sys.modules.keys() - known:
                    file = Path(getattr(sys.modules[name], "__file__", None) or "")
                    if folder / name.partition(".")[0] in (file.parent / file.stem, *file.parents):
                        _neighbours.add(name)


def _watch(thread: int, over: threading.Event, patience: float, evaluations: Callable[[], int]) -> None:
    """Raise `Stalled` in the thread until it gives up. Time within an evaluation is the case's, and does not count."""
    idle, seen = 0.0, evaluations()
    while not over.wait(TICK):
        if evaluations() > seen:
            idle, seen = 0.0, evaluations()
        stack = traceback.walk_stack(sys._current_frames()[thread])
        idle += TICK * all(frame.f_code is not Genes.evaluate.__code__ for frame, _ in stack)
        if idle > patience and not over.is_set():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Stalled))


def read_handin(path: Path, name: str) -> Algorithm:
    """The algorithm of a file. If the file has a fault, it is one whose every run fails with that."""
    try:
        handin = HandIn(str(path.absolute()), path.read_bytes())
    except OSError as error:
        raise InputError(f"The entrant '{path}' cannot be read: {error.strerror}.") from None
    try:
        return replace(handin.load(), id=name, function=handin)
    except FAULTS as error:
        return Algorithm(name, replace(handin, fault=blame(error, handin)), title=name, summary="")


def until_idle(function: Callable[..., Iterator[object]], search: Search, /, **parameters: Any) -> Iterator[object]:
    """An algorithm's steps, which end if it goes on yielding and has stopped evaluating."""
    genes = search.genes  # all runs share its bounds, which a slip such as `x = genes.lower; x += 1` would change
    genes.lower, genes.upper = genes.lower.copy(), genes.upper.copy()
    idle, seen, since = 0, 0, search.seconds
    for step in function(search, **parameters):
        idle += 1
        if search.evaluations > seen:
            idle, seen, since = 0, search.evaluations, search.seconds
        elif idle > IDLE_STEPS or (idle > 10 and search.seconds - since > PATIENCE):
            break
        yield step
    if not search.evaluations:
        raise InputError("It never called search.genes.evaluate.")


def blame(error: BaseException, function: Callable[..., object]) -> str:
    """What went wrong, after the function's file and the last line of it that ran."""
    if isinstance(function, HandIn) and function.fault:
        return function.fault
    path = function.path if isinstance(function, HandIn) else getattr(function, "__code__", blame.__code__).co_filename
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path]
    what = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}".rstrip(": ")
    if isinstance(error, SyntaxError) and error.filename == path:
        lines, what = [error.lineno or 1], f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, Stalled):
        what = "It went on for too long without an evaluation, and was stopped."
    return f"{Path(path).name}{f', line {lines[-1]}' if lines else ''}: {what:.300}"


def repeats(algorithm: Algorithm, start: Callable[..., Any]) -> bool:
    """Whether two runs that `start` begins evaluate the same vectors. A fault ends either like any other end."""

    def traced(trail: list[int], search: Search, /, **parameters: Any) -> Iterator[object]:
        def evaluate(vector: Any) -> float:
            score = Genes.evaluate(search.genes, vector)
            trail.append(hash(vector.tobytes()))
            return score

        with patch.object(search.genes, "evaluate", evaluate):
            yield from until_idle(algorithm.function, search, **parameters)

    trails: tuple[list[int], ...] = [], []
    for trail in trails:
        with suppress(*FAULTS):
            deque(start(algorithm=replace(algorithm, function=partial(traced, trail))), maxlen=0)
    return trails[0] == trails[1]
