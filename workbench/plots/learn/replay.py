"""A short run of `hs` or `ga`, kept step by step so that it can be replayed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.algorithms.breeding import Generation
from workbench.algorithms.hs import Improvisation
from workbench.core.arrays import Floats
from workbench.core.case import Case
from workbench.core.run.encoding import Encoding
from workbench.core.run.progress import Progress
from workbench.core.run.solving import run
from workbench.plots.genes import genes_of
from workbench.plots.style import number


class Moment(NamedTuple):
    """A step, and the memory or population that it leaves."""

    step: Improvisation | Generation
    evaluations: int
    memory: Floats
    scores: Floats
    diversity: float
    operators: Mapping[str, tuple[int, int]]
    record: bool  # whether the step found the best score yet


@dataclass(frozen=True, eq=False)
class Replay:
    case: Case
    genes: Encoding
    moments: tuple[Moment, ...]
    end: Progress

    @cached_property
    def ids(self) -> dict[str, list[str]]:
        """Those of each table that genes choose from."""
        return {table: self.case.ids(table) for table in set(self.genes.tables) if table}

    def objective_text(self, score: float) -> str:
        """A score, of which lower is always better, as the cost or profit that it stands for."""
        return number(self.case.spec.sign * score + 0.0)

    def holding(self, vector: Floats) -> Progress | None:
        """The run with this vector as its plan, for a map; None if the vector is infeasible."""
        encoding, vector = genes_of(self.case), vector.copy()  # tabs share a replay, but must not share scratch arrays
        _, feasible = encoding.evaluate(vector)
        return replace(self.end, solution=lambda: encoding.decode(vector)) if feasible else None


def record(case: Case, algorithm: str, seed: int, evaluations: int, parameters: Mapping[str, float]) -> Replay:
    genes, best = genes_of(case), np.inf
    moments: list[Moment] = []
    for progress in run(case, algorithm, seed=seed, evaluations=evaluations, every=0, **parameters):  # type: ignore[arg-type]
        step, memory = progress.step, progress.memory
        if memory is None or progress.values is None or progress.done:
            continue
        scores = case.spec.sign * progress.values
        if isinstance(step, Improvisation | Generation):
            if moments and np.array_equal(memory, moments[-1].memory):
                memory, spread = moments[-1].memory, moments[-1].diversity
            else:
                spread = diversity(memory, genes)
            better = bool(scores.min() < best)
            moments.append(Moment(step, progress.evaluations, memory, scores, spread, progress.operators, better))
        best = min(best, scores.min())
    return Replay(case, genes, tuple(moments), progress)


def diversity(memory: Floats, genes: Encoding) -> float:
    """How far two members differ in a gene, as a share of its range: the mean over all pairs and all free genes."""
    free = genes.upper > genes.lower
    if len(memory) < 2 or not free.any():
        return 0.0
    scaled = memory[:, free] / (genes.upper - genes.lower)[free]
    return float(np.abs(scaled[:, None] - scaled).mean() * len(memory) / (len(memory) - 1))
