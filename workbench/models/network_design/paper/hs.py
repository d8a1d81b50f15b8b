"""The harmony search of Rahimi et al., with a gene for each site's level.

1. Fill the memory with the best of five times `hms` random harmonies.
2. Improvise as in textbook harmony search. At the default bandwidth, a pitch adjustment is one level.
3. Cost the harmony by an exact transshipment solve (`encoding`).
4. If it is better than the worst in the memory, it takes that one's place. Repeat from step 2.
"""

from dataclasses import replace
from functools import partial

from workbench.algorithms.hs import HS, harmony_search
from workbench.core.algorithm import Budget

PAPER_HS = replace(
    HS.with_defaults(par=0.1),
    function=partial(harmony_search, sample=5),
    summary="The paper's algorithm: a level for each site, and an exact transshipment solve for each harmony.",
    budget=Budget(evaluations=10_000),
)
