"""Pick a model by the user's question and the data that they have."""

from collections.abc import Collection

from workbench.core.case import Model
from workbench.models import MODELS, get_model


def kinds_of_data() -> list[str]:
    """What any model needs beyond customers and their demand."""
    return list(dict.fromkeys(need for name in MODELS for need in get_model(name).needs))


def missing(model: Model, have: Collection[str]) -> list[str]:
    return [need for need in model.needs if need not in have]


def fitting_model(asked: Model, have: Collection[str]) -> Model:
    """The model that answers the question if the data allow it. Otherwise, the nearest one that they do allow."""
    if not missing(asked, have):
        return asked
    possible = [model for model in map(get_model, MODELS) if not missing(model, have)]
    return max(possible, key=lambda model: (len({*model.needs} & {*asked.needs}), -len(model.needs)))
