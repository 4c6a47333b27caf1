import numpy as np
import pandas as pd
import pytest

from tgnq import TGNQ
from tgnq.errors import TGNQWarning

NUMBERED = [f"s{i}" for i in range(1, 13)]
GROUPS = [1] * 4 + [2] * 8
RING = np.roll(np.eye(12), 1, axis=1)


def frame(nodes):
    y = np.random.default_rng(0).normal(size=12 * 20)
    return pd.DataFrame(
        {"node": pd.Index(nodes).repeat(20), "time": np.tile(range(20), 12), "y": y}
    )


def fit(nodes, groups):
    return TGNQ.from_formula("y ~ lag(y)", frame(nodes), taus=[0.43]).fit(row_groups=groups)


@pytest.mark.parametrize("nodes", [NUMBERED, sorted(NUMBERED), list("bacdefghijkl")])
def test_inputs_without_labels_warn_where_the_order_is_in_doubt(nodes):
    with pytest.warns(TGNQWarning, match="row_groups has no labels"):
        fit(nodes, GROUPS)
    with pytest.warns(TGNQWarning, match="'W' has no labels"):
        TGNQ.from_formula("y ~ net(W)", frame(nodes), networks={"W": RING})
    named = fit(nodes, dict(zip(nodes, GROUPS, strict=True)))
    assert list(named.memberships["row_group"][nodes]) == GROUPS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "nodes", [list("abcdefghijkl"), range(12, 0, -1), pd.Categorical(NUMBERED, NUMBERED)]
)
def test_one_plausible_order_draws_no_warning(nodes):
    assert list(fit(nodes, GROUPS).memberships["row_group"]) == GROUPS
