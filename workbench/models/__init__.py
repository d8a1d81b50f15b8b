"""The registry of models. Each is imported when first wanted, so that a command starts quickly."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from workbench.core.errors import InputError, suggest

if TYPE_CHECKING:
    from workbench.core.case import Case
    from workbench.core.model import Model

MODELS = (
    "location-routing",
    "network-design",
    "inventory-location",
    "cost-time",
    "supplier-selection",
)


def get_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model '{name}'. {suggest(name, MODELS)}")
    return import_module(f"workbench.models.{name.replace('-', '_')}.model").MODEL


def generate(model: str, *, seed: int = 1, **sizes: float) -> Case:
    """A random case of a model. The same seed and sizes give the same case."""
    import numpy as np

    from workbench.core.budget import SEED
    from workbench.core.parameter import resolve
    from workbench.core.validation import make_case

    spec = get_model(model)
    values = resolve(spec.sizes, sizes, f"The generator of {model}")
    tables, settings = spec.generate(np.random.default_rng(int(SEED.check(seed))), **values)
    counts = "x".join(str(values[size.name]) for size in spec.sizes if size.name in tables)
    return make_case(spec, tables, settings, f"{model}-{counts}-s{seed}")
