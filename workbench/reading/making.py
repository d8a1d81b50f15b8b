"""The cases that come from no file: a random one, the one that a result leads to, and that of a user's function."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core import limits
from workbench.core.algorithm import SEED
from workbench.core.case import Case
from workbench.core.errors import InputError, suggest
from workbench.core.parameter import Parameter, resolve
from workbench.core.protocols import HasSequels, Sequel, sequels
from workbench.core.result import Result
from workbench.models import MODELS, get_model
from workbench.models.function.functions import OWN
from workbench.models.function.model import MODEL, gene_names
from workbench.models.function.problem import OwnFunction
from workbench.models.terms import Terms, objective_names
from workbench.reading.finishing import editable_case

PERMUTATION = Parameter("permutation", default=2, low=2, high=limits.PLACES, help="Items to put in order.")
OPTIMUM = Parameter("optimum", default=0.0, low=-limits.NUMBER, high=limits.NUMBER, help="The best value there is.")


def generate(model: str, *, seed: int = 1, **sizes: float) -> Case:
    """Make a random case.

    Args:
        model: A model's id, such as "network-design".
        seed: The same seed and sizes give the same case.
        **sizes: How many there are of each thing, such as `customers=50`. A wrong name lists the model's own.

    >>> len(wb.generate("location-routing", customers=30, depots=4).tables["customers"])
    30
    """
    spec = get_model(model)
    values = resolve(spec.sizes, sizes, f"The generator of {model}")
    tables, settings = spec.generate(np.random.default_rng(int(SEED.check(seed))), **values)
    counts = "x".join(str(values[size.name]) for size in spec.sizes if size.name in tables)
    defaults = {setting.name: setting.default for setting in spec.settings}  # meant, so that none is asked for
    return editable_case(spec, tables, defaults | settings, f"{model}-{counts}-s{seed}")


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
    if not isinstance(result, Result):
        raise InputError(f"Expected a result, not {type(result).__name__}. Make one with workbench.solve.")
    case, sequel = result.case, sequel_of(result.case, model)
    name = f"{case.name}-{sequel.model}"
    tables, settings = sequel.make(case, result.plan, **sequel.answers(needs))
    given = {key: value for key, value in settings.items() if key not in case.assumed or value != case.settings[key]}
    lost = "distances" in case.frames and "distances" not in tables
    notes = ["The table distances does not carry over, so distances come from the coordinates."] * lost
    return replace(editable_case(get_model(sequel.model), tables, given, name, notes), warnings=case.warnings)


def sequel_of(case: Case, model: str | None = None) -> Sequel:
    if not sequels(case):
        leading = ", ".join(name for name in MODELS if isinstance(get_model(name), HasSequels))
        raise InputError(f"A result of {case.model} leads to no further case. These models' do: {leading}.")
    known = {sequel.model: sequel for sequel in sequels(case)}
    if model is not None and model not in known:
        raise InputError(f"A result of {case.model} leads to no case of '{model}'. {suggest(str(model), known)}")
    return sequels(case)[0] if model is None else known[model]


def problem(
    f: Callable[[Any], Any],
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    integer: ArrayLike | None = None,
    maximise: bool = False,
    *,
    constraints: Callable[[Any], Any] | None = None,
    objectives: Sequence[str] | None = None,
    optimum: float | None = None,
    permutation: int | None = None,
    names: Sequence[str] | None = None,
    name: str | None = None,
) -> Case:
    """Make a case of your own function, for `solve`, `run`, `explore`, `compare` and the tuners.

    A result's `plan["genes"]` has each gene's name and value. If the function raises an exception or returns NaN, the
    run ends with a `WorkbenchError` whose `vector` is the one at fault. The function itself is never saved or stored.

    Args:
        f: It takes a NumPy vector of floats and returns a number. For a vector that is not allowed it may return
            infinity, or minus infinity if it is maximised.
        lower: The least value of each gene. One number stands for all genes, if `upper` is a list.
        upper: The greatest value of each gene, or likewise one number.
        integer: True or False for each gene, or one for all: whether it takes whole numbers only.
        maximise: Seek the greatest value instead of the least.
        constraints: A function of the same vector that returns a number or a list of them. Each must be 0 or less.
            A vector that breaks one loses to any that does not, and `f` is not called on it. A run that finds no
            other raises `NoPlanError`, so a result's `figures["violation"]` is 0.
        objectives: Two names, if `f` returns a pair. Both are minimised, as by "nsga2" and "mohs". Each item of a
            result's `front` has both in its `figures`, and the result's own plan is the best in the first.
        optimum: The best value that there is. Gaps and targets need it, and so does a result's `figures["error"]`.
        permutation: A count, in place of `lower` and `upper`. With 30, `f` gets an array of the whole numbers
            0 to 29 in some order. "sa", "tabu" and "hs" then take `move`: "swap", "insert", "reverse" or "mixed".
        names: The genes' names. By default x1, x2 and so on.
        name: The case's name. By default the function's.

    >>> mine = wb.problem(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, lower=[-5, -5], upper=[5, 5])
    >>> wb.solve(mine, "pso", evaluations=3_000).plan["genes"]["value"].round(2).tolist()
    [1.0, -2.0]
    >>> ruled = wb.problem(lambda x: x @ x, [0, 0], [5, 5], constraints=lambda x: [2 - x.sum()], optimum=2)
    >>> wb.solve(ruled, "de", evaluations=3_000).figures["error"] < 0.01
    True
    >>> jumps = wb.problem(lambda order: abs(order[1:] - order[:-1]).sum(), permutation=6)
    >>> wb.solve(jumps, "sa", evaluations=1_000, move="reverse").objective
    5.0
    """
    if not callable(f):
        raise InputError(f"Expected a function, not {type(f).__name__}. Give it without calling it.")
    if permutation is not None:
        if not (lower is None and upper is None and integer is None):
            raise InputError("A permutation has its own bounds. Leave out lower, upper and integer.")
        count = int(PERMUTATION.check(permutation))
        lower, upper, integer = np.zeros(count), count - 1, True
    settings = {
        "function": OWN,
        "goal": "maximise" if maximise else "minimise",
        "optimum": None if optimum is None else OPTIMUM.check(optimum),
        "objectives": ", ".join(objective_names(objectives)) or None,
        "permutation": None if permutation is None else "yes",
    }
    model = replace(MODEL, problem=OwnFunction(Terms(f, constraints).checked()))
    name = name or getattr(f, "__name__", type(f).__name__).replace("<lambda>", "function")
    return editable_case(model, {"genes": _genes(lower, upper, integer, names)}, settings, str(name))


def _genes(lower: Any, upper: Any, integer: ArrayLike | None, names: Sequence[str] | None) -> pd.DataFrame:
    try:
        lows, highs = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
    except (TypeError, ValueError):
        raise InputError("lower and upper must be lists of numbers, of the same length.") from None
    if lows.ndim != 1 or not len(lows) or np.shape(lower) + np.shape(upper) not in (lows.shape, lows.shape * 2):
        raise InputError("lower and upper need a number for each gene, as in lower=[-5, -5], upper=[5, 5].")
    labels = gene_names(len(lows)) if names is None else list(map(str, names))
    if len(labels) != len(lows) or len(set(labels)) < len(labels):
        raise InputError(f"names needs {len(lows)} names that all differ, one for each gene, not {labels}.")
    for label, low, high in zip(labels, lows, highs, strict=True):
        if not -np.inf < low <= high < np.inf:
            raise InputError(f"{label} needs finite bounds, with lower not above upper, not {low:g} and {high:g}.")
    flags = np.asarray(False if integer is None else integer)
    if flags.shape not in ((), lows.shape) or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"integer needs True or False for each of the {len(lows)} genes, or one for all, not {integer!r}."
        )
    genes = {"name": labels, "lower": lows, "upper": highs}
    genes["integer"] = np.where(np.broadcast_to(flags, lows.shape), "yes", "no")
    return pd.DataFrame(genes)
