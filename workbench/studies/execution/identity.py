"""Fingerprints of code, so that stored runs are never served for an algorithm or a function that has since changed."""

import dis
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

PACKAGE = Path(__file__).parents[2]
LIBRARIES = (PACKAGE, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")))


@cache
def source_digest(model: str) -> str:
    """A hash of the workbench's code that a run on this model uses."""
    folders = ("schema", "core", "algorithms", "models/sites", f"models/{model.replace('-', '_')}")
    sources = (path.read_bytes() for folder in folders for path in sorted((PACKAGE / folder).rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def fingerprint(function: Callable[..., object]) -> str:
    """A hash of the function's code and all that it refers to. Moving it to another cell or file changes nothing."""
    digest = hashlib.sha256()
    for part in _parts(function, {}):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()


def _parts(value: Any, seen: dict[int, object]) -> Iterator[object]:
    """Flatten a value. `seen` keeps the visited objects alive, so that Python does not reuse their ids."""
    if value is None or isinstance(value, str | bytes | int | float):
        yield value
    elif isinstance(value, tuple | list):
        yield type(value).__name__, len(value)
        for item in value:
            yield from _parts(item, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif id(value) not in seen:
        seen[id(value)] = value
        yield from _parts(_contents(value), seen)


def _contents(value: Any) -> object:
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, ModuleType):
        if _is_library(value.__name__):
            return value.__name__, str(getattr(value, "__version__", ""))
        return _members(value)
    if isinstance(value, type):
        return value.__qualname__, None if _is_library(value.__module__) else (value.__bases__, _members(value))
    if isinstance(value, FunctionType):
        return _function_contents(value)
    if isinstance(value, property):
        return value.fget
    if hasattr(value, "__wrapped__"):  # a compiled, cached or static function
        return value.__wrapped__
    try:
        state = value.__reduce_ex__(4)  # what pickling would send: an array's numbers, an object's attributes
        return type(value), [list(part) if isinstance(part, Iterator) else part for part in state]
    except TypeError:
        return type(value)


def _function_contents(function: FunctionType) -> object:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    if _is_library(function.__module__):
        return function.__module__, function.__qualname__, function.__code__, closure
    named = {name: function.__globals__.get(name) for name in _names(function.__code__)}
    return function.__code__, function.__defaults__, function.__kwdefaults__, closure, named


def _names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names(inner)


def _members(owner: object) -> dict[str, object]:
    return {name: item for name, item in vars(owner).items() if callable(item) or not name.startswith("__")}


def _is_library(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or module == "__main__":
        return module in sys.builtin_module_names
    return any(Path(file).is_relative_to(folder) for folder in LIBRARIES)
