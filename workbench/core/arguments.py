"""Refuse an argument of the wrong kind with a clear message, by the function's own annotations."""

import inspect
import os
from collections.abc import Callable, Mapping
from functools import partial, wraps
from numbers import Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

from workbench.core.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

# The annotations that are checked, beside the workbench's own classes: each with its name, and its test.
_KINDS: dict[Any, tuple[str, Callable[[Any], bool]]] = {
    NoneType: ("None", lambda value: value is None),
    str: ("a text", lambda value: isinstance(value, str)),
    float: ("a number", lambda value: isinstance(value, Real)),
    os.PathLike: ("a path", lambda value: isinstance(value, os.PathLike)),
    Mapping: ("a dict", lambda value: hasattr(value, "items")),
    Callable: ("a function", callable),
}


def typed(function: Callable[P, R]) -> Callable[P, R]:
    """The function, raising `InputError` where a value is of no kind that its annotation allows."""
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        for name, value in signature.bind(*arguments, **keywords).arguments.items():
            parameter = signature.parameters[name]
            kinds = [] if parameter.kind == parameter.VAR_KEYWORD else _kinds(parameter.annotation, function)
            if kinds and not any(test(value) for _, test in kinds):
                wanted = " or ".join(title for title, _ in kinds)
                raise InputError(f"{name} must be {wanted}, not {type(value).__name__}.")
        return function(*arguments, **keywords)

    return checked


def _kinds(annotation: Any, function: Callable[..., Any]) -> list[tuple[str, Callable[[Any], bool]]]:
    """Empty if the annotation allows anything that is not checked."""
    if isinstance(annotation, str):
        try:
            annotation = eval(annotation, function.__globals__)
        except NameError:  # it names a class that is imported only for type checkers
            return []
    options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    kinds: list[tuple[str, Callable[[Any], bool]]] = []
    for option in (get_origin(option) or option for option in options):
        if getattr(option, "__module__", "").startswith("workbench.") and isinstance(option, type):
            kinds.append((f"a {option.__name__}", partial(_is_a, option)))
        elif option in _KINDS:
            kinds.append(_KINDS[option])
        else:
            return []
    return kinds


def _is_a(kind: type, value: object) -> bool:
    return isinstance(value, kind)
