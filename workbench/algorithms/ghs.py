"""Global-best harmony search (Omran and Mahdavi 2008).

1. Fill the memory with `hms` random harmonies.
2. Set PAR, which rises linearly over the run.
3. Improvise a harmony gene by gene. With probability `hmcr`, recall the gene from a random row of the memory, and
   then with probability PAR replace it with a random gene of the best harmony. Otherwise draw the gene at random.
4. If the harmony is better than the worst in the memory, it takes that one's place. Repeat from step 2.

The paper's genes all have one range. Where ranges differ, a copied gene keeps its relative place in the range.
"""

from dataclasses import replace

import numpy as np

from workbench.algorithms.memory import random_memory, replace_worst
from workbench.algorithms.parameters import HMCR, HMS, RISING_PAR, USUAL_BUDGET
from workbench.core.algorithm import Algorithm
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search


def global_best_harmony_search(search: Search, hmcr: float, par: float, par_end: float, hms: int) -> Steps:
    genes, rng = search.genes, search.rng
    size, width = len(genes), genes.upper - genes.lower
    columns, divisor = np.arange(size), np.where(width > 0, width, 1.0)
    memory, scores = yield from random_memory(search, hms)
    while True:
        recalled = memory[rng.integers(hms, size=size), columns]
        best = (memory[scores.argmin()] - genes.lower) / divisor
        copied = genes.lower + best[rng.integers(size, size=size)] * width
        adjusted = np.where(rng.random(size) < par + (par_end - par) * search.fraction, copied, recalled)
        harmony = np.where(rng.random(size) < hmcr, adjusted, genes.random())
        replace_worst(memory, scores, harmony, genes.evaluate(harmony))
        yield search.progress(memory, scores)


GHS = Algorithm(
    "ghs",
    global_best_harmony_search,
    (replace(HMCR, default=0.9), *RISING_PAR, replace(HMS, default=5)),
    title="Global-best harmony search",
    summary="Harmony search with no bandwidth: a pitch adjustment copies some gene of the best harmony.",
    budget=USUAL_BUDGET,
)
