"""The registry of models. Each is imported when first wanted, so that a command starts quickly."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from workbench.core.errors import InputError, suggest

if TYPE_CHECKING:
    from workbench.core.case import Case, Model
    from workbench.core.protocols import Sequel
    from workbench.core.result import Result

MODELS = (
    "location-routing",
    "network-design",
    "inventory-location",
    "cost-time",
    "supplier-selection",
    "greenfield",
)
WITH_FUNCTIONS = (*MODELS, "function")  # the last has no places, no exact solver and no template


def get_model(name: str) -> Model:
    if name not in WITH_FUNCTIONS:
        raise InputError(f"There is no model '{name}'. {suggest(name, WITH_FUNCTIONS)}")
    return import_module(f"workbench.models.{name.replace('-', '_')}.model").MODEL


def generate(model: str, *, seed: int = 1, **sizes: float) -> Case:
    """Make a random case.

    Args:
        model: A model's id, such as "network-design".
        seed: The same seed and sizes give the same case.
        **sizes: How many there are of each thing, such as `customers=50`. A wrong name lists the model's own.

    >>> len(wb.generate("location-routing", customers=30, depots=4).tables["customers"])
    30
    """
    import numpy as np

    from workbench.core.algorithm import SEED
    from workbench.core.parameter import resolve
    from workbench.core.validation.cases import make_case

    spec = get_model(model)
    values = resolve(spec.sizes, sizes, f"The generator of {model}")
    tables, settings = spec.generate(np.random.default_rng(int(SEED.check(seed))), **values)
    counts = "x".join(str(values[size.name]) for size in spec.sizes if size.name in tables)
    defaults = {setting.name: setting.default for setting in spec.settings}  # meant, so that none is asked for
    return make_case(spec, tables, defaults | settings, f"{model}-{counts}-s{seed}")


def next_case(result: Result, model: str | None = None, **needs: float | str) -> Case:
    """The case that a result leads to.

    A greenfield result gives a network-design case, whose candidates are the standing sites and the towns near the
    new ones. A network-design result gives a case with its sites, in which to check the routes or the stock.

    Args:
        result: A result of greenfield or of network-design.
        model: After network-design, "location-routing", which is the default, or "inventory-location".
        **needs: For routes, `deliveries`, `vehicle_capacity`, `distance_cost` and any `vehicle_cost`. For stock,
            `horizon`, `variation`, `holding_cost`, `order_cost` and `lead_time`.

    Raises:
        CaseError: Some of the needs are missing. It explains each.

    >>> result = wb.solve(wb.load("france-greenfield", new_sites=2), evaluations=200)
    >>> wb.next_case(result).model
    'network-design'
    """
    from workbench.core.result import Result
    from workbench.core.validation.cases import make_case

    if not isinstance(result, Result):
        raise InputError(f"Expected a result, not {type(result).__name__}. Make one with workbench.solve.")
    case, sequel = result.case, sequel_of(result.case, model)
    name = f"{case.name}-{sequel.model}"
    tables, settings = sequel.make(case, result.plan, **sequel.answers(needs))
    given = {key: value for key, value in settings.items() if key not in case.assumed or value != case.settings[key]}
    lost = "distances" in case.frames and "distances" not in tables
    notes = ["The table distances does not carry over, so distances come from the coordinates."] * lost
    return replace(make_case(get_model(sequel.model), tables, given, name, notes), warnings=case.warnings)


def sequel_of(case: Case, model: str | None = None) -> Sequel:
    from workbench.core.protocols import HasSequels, sequels

    if not sequels(case):
        leading = ", ".join(name for name in MODELS if isinstance(get_model(name), HasSequels))
        raise InputError(f"A result of {case.model} leads to no further case. These models' do: {leading}.")
    known = {sequel.model: sequel for sequel in sequels(case)}
    if model is not None and model not in known:
        raise InputError(f"A result of {case.model} leads to no case of '{model}'. {suggest(str(model), known)}")
    return sequels(case)[0] if model is None else known[model]
