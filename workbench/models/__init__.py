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


def next_case(result: Result) -> Case:
    """The case that a result leads to. A greenfield result gives a network-design case.

    Its candidates are the standing sites, the new ones and the towns near them, and as many sites open as in the
    result. Add each candidate's rent and capacity, and solve it.

    Args:
        result: A result of the greenfield model.

    >>> result = wb.solve(wb.load("france-greenfield", new_sites=2), evaluations=200)
    >>> wb.next_case(result).model
    'network-design'
    """
    from workbench.core.result import Result
    from workbench.core.validation.cases import make_case

    if not isinstance(result, Result):
        raise InputError(f"Expected a result, not {type(result).__name__}. Make one with workbench.solve.")
    case, sequel = result.case, sequel_of(result.case)
    name = f"{case.name}-{sequel.model}"
    tables, settings = sequel.make(case, result.plan)
    given = {key: value for key, value in settings.items() if key not in case.assumed or value != case.settings[key]}
    return replace(make_case(get_model(sequel.model), tables, given, name), warnings=case.warnings)


def sequel_of(case: Case) -> Sequel:
    from workbench.core.protocols import HasSequels, sequels

    if not sequels(case):
        leading = ", ".join(name for name in MODELS if isinstance(get_model(name), HasSequels))
        raise InputError(f"A result of {case.model} leads to no further case. These models' do: {leading}.")
    return sequels(case)[0]
