"""Compile inner loops with numba, and keep them on disk."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile
from numba.extending import is_jitted
from platformdirs import user_cache_path

from workbench.core.kernels.linking import InnerCompiler, OuterCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
unsigned = cast(Callable[[int], int], np.uint64)  # such an index spares a kernel its test for a negative one
ZERO = cast(int, np.int64(0))  # numba would compile a kernel a second time for a literal 0
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call. A kernel releases the GIL, and may call any kernel that its module imports."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither allocates nor returns arrays. It counts no references, so it compiles and starts sooner."""
    return _compiled(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only kernels call. It is compiled, and kept on disk, as a part of each of those."""
    return _inner(function)


def inline_kernel(function: Function) -> Function:
    """An inner kernel that is so small, or so often called, that it is always written into its callers."""
    return _inner(function, forceinline=True)


def summing_kernel(function: Function) -> Function:
    """An inner kernel whose sums may be added up in any order, which lets the processor add several at once."""
    return _inner(function, fastmath={"reassoc", "nsz"})


def _inner(function: Function, **options: Any) -> Function:
    options |= {"pipeline_class": InnerCompiler, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**OPTIONS, **options)(function))


def _compiled(function: Function, **options: Any) -> Function:
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_cache_folder(function.__module__))  # type: ignore[attr-defined]
    try:
        compiled = numba.njit(cache=True, nogil=True, pipeline_class=OuterCompiler, **OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
    if is_jitted(compiled):  # it is not under NUMBA_DISABLE_JIT
        cast(Any, compiled)._cache._cache_file.__class__ = _SealedFiles
    return cast(Function, compiled)


class _SealedFiles(IndexDataCacheFile):
    """A kernel's files, each with a checksum at its end. One that fails it counts as absent, and so is made anew.

    Numba hands whatever a file holds to LLVM, where damage ends the process, or changes what the kernel computes.
    """

    def _load_index(self) -> dict[Any, str]:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[BytesIO]:
        yield (content := BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(_sealed(content.getvalue()))


def _sealed(content: bytes) -> bytes:
    """Numba's files are pickles, which are read no further than their own end."""
    return content + hashlib.sha256(content).hexdigest().encode()


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return content == _sealed(content[: -len(_sealed(b""))])


def _cache_folder(module: str) -> Path:
    home = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("harmony-workbench", appauthor=False)
    return Path(home) / f"{module.removeprefix('workbench.')}-{_fingerprint(module)}"


@cache
def _fingerprint(module: str) -> str:
    """Stands for a module's source, for all that its kernels compile in from other modules, and for the compiler.

    Numba sees a change to a kernel's own file only. It would miss one to a kernel, constant or record type that the
    file imports, so the cache folder is named after these too, in whichever folder they are.
    """
    sources = [Path(inspect.getfile(sys.modules[module])), *sorted(Path(__file__).parent.glob("*.py"))]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    for name, value in vars(sys.modules[module]).items():
        if is_jitted(value) and value.__module__ != module:
            digest.update(_fingerprint(value.__module__).encode())
        elif inspect.ismodule(value) and value.__name__.startswith("workbench."):
            digest.update(_fingerprint(value.__name__).encode())
        elif isinstance(value, type) and issubclass(value, tuple):
            digest.update(repr(getattr(value, "_fields", ())).encode())
        elif _is_constant(value):
            digest.update(repr((name, value.tolist() if isinstance(value, np.ndarray) else value)).encode())
    return digest.hexdigest()[:12]


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | np.generic | np.dtype | np.ndarray)
