"""The model of a function: a test function, or a user's own, which `wb.problem` makes a case of."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from workbench.algorithms.general import ON_ORDERS, with_general
from workbench.algorithms.genetic import NSGA2
from workbench.algorithms.hs import MOHS
from workbench.core import limits
from workbench.core.algorithm import Algorithm
from workbench.core.case import Case, Generated, Model
from workbench.core.parameter import Parameter
from workbench.models.function.functions import OWN, SETTINGS, TABLES, TOUR, check, is_permutation, objectives_of
from workbench.models.function.hybrid import FRONT_HYBRID, HYBRID, on_orders
from workbench.models.function.problem import Function, OwnFunction

WIDEST = 16.0  # a wider range has too many ripples to draw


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
    table = {"name": gene_names(genes), "lower": -5.0, "upper": 5.0, "shift": rng.uniform(-4, 4, genes).round(2)}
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


@lru_cache(maxsize=8)
def in_two_genes(case: Case) -> Case:
    """A test function in its first two genes, with a wide range shrunk. Any other case as it is."""
    if case.spec.has_places:
        return case
    genes = case.tables["genes"].head(2)
    columns = genes.columns.intersection(["lower", "upper", "shift"])
    genes[columns] *= min(1.0, WIDEST / (genes["upper"] - genes["lower"]).max())
    return case.edit({"genes": genes})


def gene_names(count: int) -> list[str]:
    return [f"x{number}" for number in range(1, count + 1)]
