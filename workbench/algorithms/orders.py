"""Moves and crossover for genes that are a permutation: the whole numbers from 0 up, each once, in some order."""

from dataclasses import replace

import numpy as np

from workbench.core.algorithm import Algorithm
from workbench.core.arrays import Floats
from workbench.core.parameter import Parameter
from workbench.core.run.search import Search

MOVES = ("swap", "insert", "reverse")
MOVE = Parameter.among(
    "move",
    ("mixed", *MOVES),
    help="Swap two items, put one in another place, or reverse a stretch. Mixed draws one of these each time.",
)
REACH = "The farthest apart that the two ends of a move lie, as a share of the permutation."


def rearrange(rng: np.random.Generator, order: Floats, move: str = "mixed", reach: float = 1.0) -> tuple[int, int]:
    """Make a random move in place. Return the first and the last position that it changes."""
    kind, here, there = rng.random(3).tolist()
    start, span = int(here * len(order)), max(1, int(reach * len(order)))
    nearest, farthest = max(0, start - span), min(len(order) - 1, start + span)
    end = nearest + int(there * (farthest - nearest))
    end += end >= start
    first, last = min(start, end), max(start, end)
    stretch, move = order[first : last + 1], MOVES[int(kind * len(MOVES))] if move == "mixed" else move
    if move == "swap":
        stretch[0], stretch[-1] = stretch[-1], stretch[0]
    elif move == "insert":
        cut = 1 if start < end else -1
        stretch[:] = np.concatenate([stretch[cut:], stretch[:cut]])
    else:
        stretch[:] = stretch[::-1]
    return first, last


def order_crossover(search: Search, first: Floats, second: Floats) -> Floats:
    """OX (Davis 1985): a stretch of the first parent stays. After it, the other items follow in the second's order."""
    start, end = np.sort(search.rng.choice(len(first) + 1, 2, replace=False))
    kept, rest = first[start:end], np.roll(second, -end)
    return np.roll(np.concatenate([kept, rest[~np.isin(rest, kept)]]), start)


def with_moves(algorithm: Algorithm, **defaults: float) -> Algorithm:
    """An algorithm that takes `move`, with its parameters as they are meant on a permutation."""
    meant = {
        "step": {"default": 1.0, "help": REACH},
        "bandwidth": {"default": 1.0, "help": REACH},
        "par": {"help": "Pitch adjusting rate: the chance that a new harmony gets one move."},
    }
    parameters = (replace(item, **meant.get(item.name, {})) for item in algorithm.parameters)  # type: ignore[arg-type]
    return replace(algorithm, parameters=(*parameters, MOVE)).with_defaults(**defaults)
