"""Readers of published benchmark files. Each module here that is named after a model lists its `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from workbench.core.model import Generated
from workbench.models import MODELS


@dataclass(frozen=True)
class Format:
    """A layout of a text file. Both functions take the file's path and its text."""

    id: str
    model: str
    recognises: Callable[[Path, str], bool]
    read: Callable[[Path, str], Generated]


def formats() -> dict[str, Format]:
    """Every format, by id."""
    modules = [module.name for module in iter_modules(__path__) if module.name.replace("_", "-") in MODELS]
    return {item.id: item for name in modules for item in import_module(f"{__name__}.{name}").FORMATS}
