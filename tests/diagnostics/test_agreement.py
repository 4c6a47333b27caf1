from itertools import combinations

import numpy as np
import pytest

from tgnq.diagnostics.agreement import adjusted_rand, rival_disagreement, same_group


def test_the_adjusted_rand_index_is_that_of_counting_pairs():
    first, second = np.random.default_rng(0).integers(3, size=(2, 25))
    second[:12] = first[:12]
    a, b = (
        np.array([g[i] == g[j] for i, j in combinations(range(25), 2)]) for g in (first, second)
    )
    chance = a.mean() * b.mean()
    wanted = ((a & b).mean() - chance) / ((a.mean() + b.mean()) / 2 - chance)
    assert adjusted_rand(first, second) == pytest.approx(wanted)
    assert adjusted_rand(first, (first + 1) % 3) == adjusted_rand(0 * first, 0 * first) == 1


def test_numbering_is_no_disagreement():
    assert same_group(np.array([0, 0, 1, 1, 2]), np.array([1, 1, 0, 0, 0])) == 0.8


def test_only_the_better_ends_are_rivals():
    best, near, stuck = [0, 0, 0, 1, 1, 1], [1, 1, 0, 0, 0, 1], [0, 1, 0, 1, 0, 1]
    nodes = np.arange(6) < 5
    assert rival_disagreement(np.array([best, near, stuck]), nodes) == pytest.approx(0.2)
    assert rival_disagreement(np.array([best]), nodes) == 0
