import numpy as np
import pytest

from workbench.algorithms.memory import HarmonyMemory


def filled(**options):
    memory = HarmonyMemory(3, 2, **options)
    for vector, score, name in (([1, 0], 5, "a"), ([0, 1], 9, "b"), ([1, 1], 7, "c")):
        assert memory.consider(np.array(vector), score, name)
    return memory


@pytest.mark.parametrize(("ranked", "names", "row"), [(False, "adc", 1), (True, "dac", 0)])
def test_a_full_memory_gives_up_its_worst_only_for_a_better_harmony(ranked, names, row):
    memory = filled(ranked=ranked)
    assert not memory.consider(np.array([2, 2]), 9, "tie")
    assert memory.consider(np.array([2, 2]), 4, "d")
    assert memory.solutions == list(names)
    assert (memory.vectors[row].tolist(), memory.scores[row]) == ([2, 2], 4)


def test_a_harmony_competes_only_with_the_one_like_it():
    memory = filled(key=lambda vectors: vectors > 0)
    assert not memory.consider(np.array([3, 0]), 6, "better than the worst")
    assert memory.consider(np.array([3, 0]), 4, "d")
    assert memory.solutions == ["d", "b", "c"]


def test_a_restart_keeps_the_best_harmony_alone():
    memory = filled()
    memory.keep_best()
    assert (memory.vectors.tolist(), memory.scores.tolist(), memory.solutions) == ([[1, 0]], [5], ["a"])
