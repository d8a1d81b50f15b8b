"""Improved harmony search (Mahdavi, Fesanghary and Damangir 2007).

1. Fill the memory with `hms` random harmonies.
2. Set PAR, which rises linearly over the run, and the bandwidth, which falls exponentially.
3. Improvise a harmony as `hs` does. If it is better than the worst in the memory, it takes that one's place.
4. Repeat from step 2 until the budget is spent.
"""

from dataclasses import replace

from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import random_memory, replace_worst
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, RISING_PAR, USUAL_BUDGET
from workbench.core.algorithm import Algorithm
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search

FALLING_BANDWIDTH = (
    replace(BANDWIDTH, default=0.05, label="Bandwidth at the start"),
    replace(BANDWIDTH, name="bandwidth_end", default=1e-5, label="Bandwidth at the end", help="What it falls to."),
)


def improved_harmony_search(
    search: Search, hmcr: float, par: float, par_end: float, hms: int, bandwidth: float, bandwidth_end: float
) -> Steps:
    genes = search.genes
    improviser = Improviser(genes, search.rng, bandwidth)
    memory, scores = yield from random_memory(search, hms)
    while True:
        spent = search.fraction
        improviser.set_bandwidth(bandwidth * (bandwidth_end / bandwidth) ** spent)
        harmony = improviser.improvise(memory, hmcr, par + (par_end - par) * spent)
        replace_worst(memory, scores, harmony, genes.evaluate(harmony))
        yield search.progress(memory, scores)


IHS = Algorithm(
    "ihs",
    improved_harmony_search,
    (replace(HMCR, default=0.95), *RISING_PAR, replace(HMS, default=10), *FALLING_BANDWIDTH),
    title="Improved harmony search",
    summary="Harmony search in which pitch adjustments grow more frequent and finer as the run goes on.",
    budget=USUAL_BUDGET,
)
