"""Harmony search (Geem, Kim and Loganathan 2001), and its improved, global-best and multi-objective variants.

1. Fill the memory with `hms` random harmonies.
2. Improvise a harmony gene by gene. With probability `hmcr`, recall the gene from a random row of the memory, and
   then with probability `par` adjust its pitch by up to `bandwidth`. Otherwise draw the gene at random.
3. If the harmony is better than the worst in the memory, it takes that one's place.
4. Repeat from step 2 until the budget is spent.

Each variant says how it changes step 2. On a permutation, `par` is the chance that the whole harmony gets one `move`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from workbench.algorithms.genetic import crowded_order
from workbench.algorithms.memory import random_memory, replace_worst
from workbench.algorithms.orders import rearrange
from workbench.algorithms.parameters import BANDWIDTH, HMCR, HMS, PAR, RISING_PAR, USUAL_BUDGET
from workbench.core.algorithm import Algorithm, Budget
from workbench.core.arrays import Flags, Floats, Ints
from workbench.core.kernels.compiling import inner_kernel, kernel
from workbench.core.kernels.random import Stream, below, new_stream, uniform
from workbench.core.run.progress import Steps
from workbench.core.run.search import Genes, Search

ORIGINS = ("memory", "pitch adjustment", "chance")
MEMORY, PITCH, CHANCE = range(3)


@dataclass(frozen=True)
class Improvisation:
    """The record of one step, for display. `origins` indexes `ORIGINS`; `sources` is the row recalled, or -1."""

    played: Floats  # before repair
    harmony: Floats
    score: float
    origins: Ints
    sources: Ints
    worst_row: int
    worst: Floats
    worst_score: float
    accepted: bool


class Improviser:
    """Improvises harmonies, and remembers where each gene of the last one came from."""

    def __init__(self, genes: Genes, rng: np.random.Generator, bandwidth: float | Floats, move: str = "") -> None:
        self.rng, self.move = rng, move
        self.ranges = np.array([genes.lower, genes.upper, bandwidth * (genes.upper - genes.lower)])
        self.integer = genes.integer
        self.stream = new_stream(rng)
        self.harmony = np.empty(len(genes))
        self.provenance = np.empty((2, len(genes)), np.int64)  # each gene's origin and source

    def set_bandwidth(self, bandwidth: float) -> None:
        self.ranges[2] = bandwidth * (self.ranges[1] - self.ranges[0])

    def improvise(self, memory: Floats, hmcr: float, par: float) -> Floats:
        """A new harmony. The next call overwrites it."""
        each = 0.0 if self.move else par
        _improvise(memory, hmcr, each, self.ranges, self.integer, self.stream, self.harmony, self.provenance)
        if self.move and self.rng.random() < par:
            ends = rearrange(self.rng, self.harmony, self.move, self.ranges[2, 0] / self.ranges[1, 0])
            self.provenance[0, ends] = PITCH
        return self.harmony


def harmony_search(
    search: Search,
    hmcr: float,
    par: float,
    hms: int,
    bandwidth: float | Floats,
    sample: int = 1,
    once: bool = False,
    move: str = "",
) -> Steps:
    """`bandwidth` may differ by gene. The memory starts as the best of `sample` times `hms` random harmonies.

    With `once`, one draw against `hmcr` decides for all genes of a harmony.
    """
    genes = search.genes
    improviser = Improviser(genes, search.rng, bandwidth, move)
    memory, scores = yield from random_memory(search, hms, sample)
    worst = int(scores.argmax())
    while True:
        harmony = improviser.improvise(memory, float(search.rng.random() < hmcr) if once else hmcr, par)
        played = harmony.copy() if search.stepping else None
        score = genes.evaluate(harmony)
        step = None if played is None else _describe(search, improviser, played, score, memory, scores, worst)
        if score < scores[worst]:
            memory[worst], scores[worst] = harmony, score
            worst = int(scores.argmax())
        yield search.progress(memory, scores, step)


@kernel
def _improvise(
    memory: Floats,
    hmcr: float,
    par: float,
    ranges: Floats,
    integer: Flags,
    stream: Stream,
    harmony: Floats,
    provenance: Ints,
) -> None:
    for gene in range(len(harmony)):
        lower, upper, width = ranges[0, gene], ranges[1, gene], ranges[2, gene]
        if uniform(stream) < hmcr:
            origin, source = MEMORY, below(stream, len(memory))
            value = memory[source, gene]
            if uniform(stream) < par:
                origin = PITCH
                value = min(max(value + _pitch_step(stream, width, integer[gene]), lower), upper)
        else:
            origin, source = CHANCE, -1
            value = lower + uniform(stream) * (upper - lower + integer[gene])
            value = np.floor(value) if integer[gene] else value
        harmony[gene], provenance[0, gene], provenance[1, gene] = value, origin, source


@inner_kernel
def _pitch_step(stream: Stream, width: float, whole: bool) -> float:
    step = (2 * uniform(stream) - 1) * width
    return np.copysign(max(1.0, np.rint(abs(step))), step) if whole else step


def _describe(
    search: Search, improviser: Improviser, played: Floats, score: float, memory: Floats, scores: Floats, worst: int
) -> Improvisation:
    """Record a step. Each origin that the harmony used counts a success if the harmony enters the memory."""
    origins, sources = improviser.provenance.copy()
    accepted = bool(score < scores[worst])
    for origin in np.unique(origins):
        search.count(ORIGINS[origin], accepted)
    harmony = improviser.harmony.copy()
    return Improvisation(played, harmony, score, origins, sources, worst, memory[worst].copy(), scores[worst], accepted)


HS = Algorithm(
    "hs",
    harmony_search,
    (HMCR, PAR, HMS, BANDWIDTH),
    title="Harmony search",
    summary="The textbook algorithm: each new harmony is recalled, adjusted or drawn gene by gene.",
    budget=USUAL_BUDGET,
)
# For plans with a gene per customer. The textbook PAR would disturb dozens of them in each harmony.
LOW_PAR_HS = HS.with_defaults(par=0.02)


FALLING_BANDWIDTH = (
    replace(BANDWIDTH, default=0.05, label="Bandwidth at the start"),
    replace(BANDWIDTH, name="bandwidth_end", default=1e-5, label="Bandwidth at the end", help="What it falls to."),
)


def improved_harmony_search(
    search: Search,
    hmcr: float,
    par: float,
    par_end: float,
    hms: int,
    bandwidth: float,
    bandwidth_end: float,
    move: str = "",
) -> Steps:
    """Mahdavi, Fesanghary and Damangir (2007): over the run, PAR rises linearly and bandwidth falls exponentially."""
    genes = search.genes
    improviser = Improviser(genes, search.rng, bandwidth, move)
    memory, scores = yield from random_memory(search, hms)
    while True:
        spent = search.fraction
        rate, width = par + (par_end - par) * spent, bandwidth * (bandwidth_end / bandwidth) ** spent
        search.record(par=rate, bandwidth=width)
        improviser.set_bandwidth(width)
        harmony = improviser.improvise(memory, hmcr, rate)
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


def global_best_harmony_search(search: Search, hmcr: float, par: float, par_end: float, hms: int) -> Steps:
    """Omran and Mahdavi (2008): PAR rises linearly, and a pitch adjustment copies a random gene of the best harmony.

    The paper's genes all have one range. Where ranges differ, a copied gene keeps its relative place in the range.
    """
    genes, rng = search.genes, search.rng
    size, width = len(genes), genes.upper - genes.lower
    columns, divisor = np.arange(size), np.where(width > 0, width, 1.0)
    memory, scores = yield from random_memory(search, hms)
    while True:
        rate = par + (par_end - par) * search.fraction
        search.record(par=rate)
        recalled = memory[rng.integers(hms, size=size), columns]
        best = (memory[scores.argmin()] - genes.lower) / divisor
        copied = genes.lower + best[rng.integers(size, size=size)] * width
        adjusted = np.where(rng.random(size) < rate, copied, recalled)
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


def pareto_harmony_search(search: Search, hmcr: float, par: float, hms: int, bandwidth: float, move: str = "") -> Steps:
    """Sivasubramani and Swarup (2011), for two objectives: step 2 makes `hms` harmonies at a time.

    The old and the new are then sorted by Pareto rank, and within a rank by crowding distance. The first `hms` stay.
    """
    improviser = Improviser(search.genes, search.rng, bandwidth, move)
    yield from rank_in_batches(search, hms, lambda memory: improviser.improvise(memory, hmcr, par))


def rank_in_batches(search: Search, hms: int, improvise: Callable[[Floats], Floats]) -> Steps:
    """The loop of `mohs`. `improvise` makes a harmony from the memory."""
    genes = search.genes
    memory, scores = yield from random_memory(search, hms)
    points = np.array([genes.objectives(harmony) for harmony in memory])
    while True:
        everyone, all_scores, all_points = (np.concatenate([part, part]) for part in (memory, scores, points))
        for row in range(hms, 2 * hms):
            everyone[row] = improvise(memory)
            all_scores[row] = genes.evaluate(everyone[row])
            all_points[row] = genes.objectives(everyone[row])
            yield search.progress(memory, scores)
        kept = crowded_order(all_points)[:hms]
        memory, scores, points = everyone[kept], all_scores[kept], all_points[kept]


MOHS = Algorithm(
    "mohs",
    pareto_harmony_search,
    (replace(HMCR, default=0.98), PAR, replace(HMS, default=30), BANDWIDTH),
    title="Multi-objective harmony search",
    summary="Harmony search for the whole front: the memory is kept by Pareto rank and then by crowding.",
    budget=Budget(evaluations=20_000),
)
