"""Whole customers are fitted into sites, or those that cannot be are named."""

from itertools import product

import numpy as np
import pytest

from tests.models.facts import states
from workbench.models.sites.packing import packing_conflict, packings


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3])
def test_packings_and_conflicts_agree_with_brute_force(unit):
    rng, conflicts = np.random.default_rng(1), 0
    for _ in range(40):
        sizes = rng.integers(1, 12, 6)
        room = rng.multinomial(sizes.sum() + rng.integers(3), [0.25, 0.35, 0.4])
        fitting = {way for way in product(range(3), repeat=6) if (np.bincount(way, sizes, 3) <= room).all()}
        found = {tuple(way) for way in packings(sizes * unit, room * unit, np.zeros((6, 3))) if way is not None}
        assert found == fitting
        named = list(packing_conflict("abcdef", sizes * unit, room * unit, "depots"))
        assert bool(named) == (not fitting and sizes.max() <= room.max())
        conflicts += len(named)
    assert conflicts


def test_only_the_customers_of_a_conflict_are_named():
    (reason,) = packing_conflict("paqr", np.array([6.0, 1, 6, 6]), np.array([10.0, 10]), "depots")
    assert states(reason, "p q r 6")
