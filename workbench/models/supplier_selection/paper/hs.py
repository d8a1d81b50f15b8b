"""The harmony search of Sohrabi et al.: the textbook loop with two bandwidths. The encoding repairs and penalises."""

from dataclasses import replace

import numpy as np

from workbench.algorithms.hs import HS, harmony_search
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR
from workbench.core.run.progress import Steps
from workbench.core.run.search import Search


def two_bandwidths(search: Search, hmcr: float, par: float, hms: int, bandwidth: float, bandwidth2: float) -> Steps:
    widths = np.where(search.problem.encoding(None).fractions, bandwidth2, bandwidth)
    yield from harmony_search(search, hmcr, par, hms, widths)


SOHRABI_HS = replace(
    HS,
    function=two_bandwidths,
    parameters=(
        HMCR,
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
