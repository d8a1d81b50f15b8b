"""The model of a function, and `wb.problem`, which makes a case of it from a user's function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.algorithms.general import with_general
from workbench.core import limits
from workbench.core.arrays import Floats
from workbench.core.case import Case, Generated, Model
from workbench.core.errors import InputError
from workbench.core.parameter import Parameter
from workbench.core.validation.cases import make_case
from workbench.models.function.hybrid import HYBRID
from workbench.models.function.problem import Function, OwnFunction
from workbench.models.function.tables import OWN, SETTINGS, TABLES, check

WIDEST = 16.0  # a wider range has too many ripples to draw


class FunctionModel(Model):
    def under(self, settings: Mapping[str, Any]) -> Model:
        lost = settings["function"] == OWN and not isinstance(self.problem, OwnFunction)
        model = replace(self, problem=OwnFunction(None)) if lost else self
        maximise = settings["goal"] == "maximise"
        return model if maximise == model.maximise else replace(model, maximise=maximise)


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
    f: Callable[[Floats], float],
    lower: ArrayLike,
    upper: ArrayLike,
    integer: ArrayLike | None = None,
    maximise: bool = False,
    *,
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
        names: The genes' names. By default x1, x2 and so on.
        name: The case's name. By default the function's.

    >>> mine = wb.problem(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, lower=[-5, -5], upper=[5, 5])
    >>> wb.solve(mine, "pso", evaluations=3_000).plan["genes"]["value"].round(2).tolist()
    [1.0, -2.0]
    """
    if not callable(f):
        raise InputError(f"Expected a function, not {type(f).__name__}. Give it without calling it.")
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
    settings = {"function": OWN, "goal": "maximise" if maximise else "minimise"}
    name = name or getattr(f, "__name__", type(f).__name__).replace("<lambda>", "function")
    return make_case(replace(MODEL, problem=OwnFunction(f)), {"genes": pd.DataFrame(genes)}, settings, str(name))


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
