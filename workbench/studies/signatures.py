"""Say once the arguments that all studies take, and still show them by name to `help` and to the command line."""

import inspect
from collections.abc import Callable
from functools import update_wrapper
from typing import Any


def join_signatures(wrapper: Callable[..., Any], inner: Callable[..., Any], hidden: str) -> list[str]:
    """Make `wrapper` look like `inner` with the wrapper's keywords added. Return the names that `inner` brings.

    The positional-only arguments of `inner` are left out, because the wrapper supplies them. So is `hidden`, the
    starred argument in which the wrapper collects the others.
    """
    signature = inspect.signature(inner)
    own = [item for item in signature.parameters.values() if item.kind != item.POSITIONAL_ONLY]
    shared = [item for item in inspect.signature(wrapper).parameters.values() if item.name != hidden]
    update_wrapper(wrapper, inner)
    wrapper.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {item.name: item.annotation for item in own + shared}
    return [item.name for item in own]
