"""The evolutionary algorithm of Cabrera et al.: the generic `ea` with the paper's crossover rate.

1. Start from random assignments. The encoding repairs those that overload a warehouse.
2. Make 90% of the next generation by tournament selection and one-point crossover.
3. Fill the rest with mutants of the best, and repeat from step 2.
"""

from workbench.algorithms.genetic.ea import EA

PAPER_EA = EA.with_defaults(crossover=0.9)
