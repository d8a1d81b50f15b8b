"""The layouts of published benchmark files. A model that has some lists them as `FORMATS` in its `formats.py`."""

from importlib import import_module
from importlib.util import find_spec

from workbench.models import MODELS
from workbench.models.benchmark_files import Format


def formats() -> dict[str, Format]:
    """Every format, by id."""
    modules = sorted(f"workbench.models.{model.replace('-', '_')}.formats" for model in MODELS)
    return {item.id: item for name in modules if find_spec(name) for item in import_module(name).FORMATS}
