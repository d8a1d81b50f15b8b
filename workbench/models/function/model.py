"""The model of a function, and `wb.problem`, which makes a case of it from a user's function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.algorithms.general import ON_ORDERS, with_general
from workbench.algorithms.genetic import NSGA2
from workbench.algorithms.hs import MOHS
from workbench.core import limits
from workbench.core.algorithm import Algorithm
from workbench.core.case import Case, Generated, Model
from workbench.core.errors import InputError
from workbench.core.parameter import Parameter
from workbench.core.validation.cases import make_case
from workbench.models.function.functions import OWN, SETTINGS, TABLES, TOUR, check, is_permutation, objectives_of
from workbench.models.function.hybrid import FRONT_HYBRID, HYBRID, on_orders
from workbench.models.function.problem import Function, OwnFunction
from workbench.models.terms import Terms, objective_names

WIDEST = 16.0  # a wider range has too many ripples to draw
PERMUTATION = Parameter("permutation", default=2, low=2, high=limits.PLACES, help="Items to put in order.")
OPTIMUM = Parameter("optimum", default=0.0, low=-limits.NUMBER, high=limits.NUMBER, help="The best value there is.")


class FunctionModel(Model):
    def under(self, settings: Mapping[str, Any]) -> Model:
        lost = settings["function"] == OWN and not isinstance(self.problem, OwnFunction)
        model = replace(self, problem=OwnFunction(None)) if lost else self
        objectives, ordered = objectives_of(settings), is_permutation(settings)
        algorithms = _algorithms(bool(objectives), ordered)
        objective = objectives[0] if objectives else "Kilometres" if settings["function"] == TOUR else "Value"
        maximise = settings["goal"] == "maximise"
        return replace(model, maximise=maximise, objective=objective, objectives=objectives, algorithms=algorithms)


@cache
def _algorithms(has_front: bool, ordered: bool) -> tuple[Algorithm, ...]:
    offered = with_general(FRONT_HYBRID, NSGA2, MOHS) if has_front else with_general(HYBRID)
    changed = {item.id: item for item in (on_orders(offered[0]), *ON_ORDERS) if ordered}
    return tuple(changed.get(item.id, item) for item in offered)


def generate(rng: np.random.Generator, genes: int) -> Generated:
    """A sphere with its optimum at a random place. Edit the setting `function` for another."""
    table = {"name": _names(genes), "lower": -5.0, "upper": 5.0, "shift": rng.uniform(-4, 4, genes).round(2)}
    return {"genes": pd.DataFrame(table)}, {}


MODEL = FunctionModel(
    id="function",
    title="Test functions",
    summary="The vector within given bounds at which a function is best.",
    paper="Jamil and Yang (2013), A literature survey of benchmark functions for global optimisation problems",
    tables=TABLES,
    settings=SETTINGS,
    check=check,
    problem=Function,
    algorithms=with_general(HYBRID),
    generate=generate,
    sizes=(Parameter("genes", default=10, low=1, high=limits.PLACES, help="Variables of the function."),),
    objective="Value",
)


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
    return make_case(model, {"genes": _genes(lower, upper, integer, names)}, settings, str(name))


def _genes(lower: Any, upper: Any, integer: ArrayLike | None, names: Sequence[str] | None) -> pd.DataFrame:
    try:
        lows, highs = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
    except (TypeError, ValueError):
        raise InputError("lower and upper must be lists of numbers, of the same length.") from None
    if lows.ndim != 1 or not len(lows) or np.shape(lower) + np.shape(upper) not in (lows.shape, lows.shape * 2):
        raise InputError("lower and upper need a number for each gene, as in lower=[-5, -5], upper=[5, 5].")
    labels = _names(len(lows)) if names is None else list(map(str, names))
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


@lru_cache(maxsize=8)
def in_two_genes(case: Case) -> Case:
    """A test function in its first two genes, with a wide range shrunk. Any other case as it is."""
    if case.spec.has_places:
        return case
    genes = case.tables["genes"].head(2)
    columns = genes.columns.intersection(["lower", "upper", "shift"])
    genes[columns] *= min(1.0, WIDEST / (genes["upper"] - genes["lower"]).max())
    return case.edit({"genes": genes})


def _names(count: int) -> list[str]:
    return [f"x{number}" for number in range(1, count + 1)]
