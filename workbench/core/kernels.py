"""Compile inner loops with numba, keep them on disk, and keep compiling off the clock."""

import hashlib
import inspect
import os
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call. A kernel releases the GIL, and may call kernels of its own folder and of `core`."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that only kernels call, and that neither allocates nor returns arrays.

    It has no Python wrapper and counts no references, so it compiles sooner and a named tuple of arrays passes freely.
    """
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """An inner kernel that is so small, or so often called, that it is always written into its callers."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_cache_folder(Path(inspect.getfile(function)).parent))  # type: ignore[attr-defined]
    try:
        options["no_cfunc_wrapper"] = True
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


@cache
def _cache_folder(package: Path) -> Path:
    """Numba sees a change to a kernel's own file only, so the folder is named after all that the kernel may call."""
    sources = [path.read_bytes() for folder in (package, Path(__file__).parent) for path in sorted(folder.glob("*.py"))]
    digest = hashlib.sha256(b"".join(text for text in sources if b"kernel\ndef " in text.replace(b"\r", b"")))
    home = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("harmony-workbench", appauthor=False)
    return Path(home) / f"{package.name}-{digest.hexdigest()[:12]}"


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


def compiling() -> bool:
    """Whether a kernel is being compiled just now, rather than read from disk."""
    return _compiles.depth > 0
