"""The harmony search of Sohrabi et al. (2016), which draws HMCR once for a harmony and has two bandwidths.

1. Fill the memory with random harmonies.
2. With probability `hmcr`, recall a harmony gene by gene, and adjust each gene with probability `par`: by `bandwidth2`
   if it lies within 0 to 1, else by `bandwidth`. Otherwise draw the whole harmony at random.
3. Rescale its quantities to the demand, and penalise units over capacity (encoding.py).
4. Replace the worst harmony if the new one is better, and repeat from step 2.
"""

from dataclasses import replace

import numpy as np

from workbench.algorithms.hs import HS, harmony_search
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search
from workbench.models.supplier_selection.problem import SupplierSelection


def two_bandwidths(
    search: Search[SupplierSelection], hmcr: float, par: float, hms: int, bandwidth: float, bandwidth2: float
) -> Steps:
    widths = np.where(search.problem.encoding().fractions, bandwidth2, bandwidth)
    yield from harmony_search(search, hmcr, par, hms, widths, once=True)


SOHRABI_HS = replace(
    HS,
    function=two_bandwidths,
    parameters=(
        replace(HMCR, help="The chance that a harmony is recalled from memory, not drawn wholly at random."),
        PAR,
        HMS,
        replace(
            BANDWIDTH, help="The longest adjustment of the price, a quantity or batches, as a fraction of its range."
        ),
        replace(
            BANDWIDTH,
            name="bandwidth2",
            label="Bandwidth 2",
            help="The longest adjustment of a gene within 0 to 1: a cycle, or whether a supplier is chosen.",
        ),
    ),
    summary="The paper's algorithm: quantities are rescaled to the demand, and excess over capacity is penalised.",
).with_defaults(hmcr=0.6, par=0.9, hms=300, bandwidth=0.02, bandwidth2=0.2)
