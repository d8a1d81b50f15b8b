"""The registry of models. Each is imported when first wanted, so that a command starts quickly."""

from importlib import import_module
from typing import TYPE_CHECKING

from workbench.core.errors import InputError, suggest

if TYPE_CHECKING:
    from workbench.core.case import Model

MODELS = (
    "location-routing",
    "network-design",
    "inventory-location",
    "cost-time",
    "supplier-selection",
    "greenfield",
)
WITH_FUNCTIONS = (*MODELS, "function")  # the last has no places, no exact solver and no template


def get_model(name: str) -> "Model":
    if name not in WITH_FUNCTIONS:
        raise InputError(f"There is no model '{name}'. {suggest(name, WITH_FUNCTIONS)}")
    return import_module(f"workbench.models.{name.replace('-', '_')}.model").MODEL
