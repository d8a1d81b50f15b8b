"""The harmony memory of `hybrid`, whose vectors are a level for each site."""

from workbench.algorithms.hs import Improviser
from workbench.algorithms.memory import HarmonyMemory
from workbench.core.arrays import Ints
from workbench.core.run.search import Search
from workbench.models.network_design.problem import NetworkDesign

EMPTY_PLACE = 0.25  # the chance that recall from an empty place in the memory becomes a random level
PATIENCE = 4  # the memory restarts after this many times `hms` rejections in a row


class Harmonies:
    def __init__(self, search: Search[NetworkDesign], hmcr: float, par: float, hms: int, bandwidth: float) -> None:
        self.search, self.sites, self.hmcr, self.par = search, search.problem.sites, hmcr, par
        self.memory = HarmonyMemory[None](hms, len(search.genes))
        self.improviser, self.failures = Improviser(search.genes, search.rng, bandwidth), 0

    def improvise(self) -> Ints:
        levels, memory = self.sites.lowest.copy(), self.memory
        recall = self.hmcr * (1 - EMPTY_PLACE * (1 - len(memory) / memory.size))
        levels[self.sites.real] = self.improviser.improvise(memory.vectors, recall, self.par)
        return levels

    def remember(self, levels: Ints, score: float) -> None:
        """Offer levels to the memory. After many rejections in a row, it keeps only its best."""
        memory, vector = self.memory, levels[self.sites.real]
        entered = memory.find(vector) is None and memory.consider(vector, score, None)
        self.search.count("harmony", entered)
        self.failures = 0 if entered else self.failures + 1
        if self.failures > PATIENCE * memory.size:
            memory.keep_best()
            self.failures = 0
