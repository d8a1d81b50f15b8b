"""Keep the time that numba spends compiling off a run's clock."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target


class _Waits(threading.local):
    """How long the current thread has spent compiling kernels, loading them or waiting for another that does."""

    seconds = 0.0
    depth = 0
    since = 0.0


class _WaitListener(event.Listener):
    def on_start(self, _: event.Event) -> None:
        if _waits.depth == 0:
            _waits.since = now()
        _waits.depth += 1

    def on_end(self, _: event.Event) -> None:
        _waits.depth -= 1
        if _waits.depth == 0:
            _waits.seconds += now() - _waits.since


class _CompileListener(event.Listener):
    depth = 0  # numba's lock lets one thread compile at a time

    def on_start(self, _: event.Event) -> None:
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1


now = time.perf_counter
_waits, _compiles = _Waits(), _CompileListener()
event.register("numba:compiler_lock", _WaitListener())
event.register("numba:compile", _compiles)


def search_time() -> float:
    """A clock, in seconds, that stands still while this thread waits for the compiler."""
    return now() - _waits.seconds


def load_compiler() -> None:
    """Do the imports that numba otherwise leaves to the first call of a kernel, even of one that is on disk."""
    cpu_target.target_context.refresh()


@contextmanager
def compiling_elsewhere() -> Iterator[None]:
    """While another process fills the cache, a first call of a kernel waits as it would for a compiling thread."""
    with global_compiler_lock:
        _compiles.depth += 1
        try:
            yield
        finally:
            _compiles.depth -= 1


def compiling() -> bool:
    """Whether a kernel is being compiled just now, rather than read from disk."""
    return _compiles.depth > 0
