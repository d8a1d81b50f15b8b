"""The studies of the papers, ready to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from workbench.core.case import Case
from workbench.core.errors import InputError, suggest


@dataclass(frozen=True)
class Preset:
    """`values` holds a tuner's levels or ranges, or a grid's settings; `scale` holds a grid's factors by column."""

    id: str
    study: str
    title: str
    model: str
    algorithms: tuple[str, ...]
    values: Mapping[str, Sequence[float]]
    replicates: int
    scale: Mapping[str, Sequence[float]] = field(default_factory=dict)


PRESETS = (
    Preset(
        "sohrabi",
        "taguchi",
        "Sohrabi et al. (2016): L16(4^5)",
        "supplier-selection",
        ("hs",),
        {
            "hmcr": (0.6, 0.7, 0.8, 0.9),
            "par": (0.7, 0.8, 0.9, 0.95),
            "hms": (50, 100, 200, 300),
            "bandwidth": (0.002, 0.006, 0.014, 0.2),  # the paper's 10, 30, 70 and 1000, over its largest capacity
            "bandwidth2": (0.1, 0.2, 0.5, 0.6),
        },
        replicates=5,
    ),
    Preset(
        "nobil",
        "rsm",
        "Nobil et al. (2012): population, crossover, mutation",
        "cost-time",
        ("ga",),
        {"population": (100, 300), "crossover": (0.8, 1.0), "mutation": (0.01, 0.1)},
        replicates=3,
    ),
    Preset(
        "cabrera",
        "what-if",
        "Cabrera et al.: service level × holding cost × four methods",
        "inventory-location",
        ("sequential", "exact", "lagrangian", "ea"),
        {"service_level": (0.5, 0.75, 0.9, 0.975)},
        replicates=1,
        scale={"warehouses.holding_cost": (0.5, 0.75, 1.0, 1.25, 1.5)},
    ),
)


def find_preset(study: str, id: str | None, case: Case) -> Preset | None:
    if id is None:
        return None
    known = {preset.id: preset for preset in PRESETS if preset.study == study}
    if id not in known:
        raise InputError(f"{study} has no preset '{id}'. {suggest(id, known)}")
    if known[id].model != case.model:
        raise InputError(f"The preset {id} is for {known[id].model} cases, and '{case.name}' is {case.model}.")
    return known[id]
