import pandas as pd
import pytest


def test_group_descriptions(res, data):
    groups = res.describe_groups(top=1)
    members = res.memberships.query("col_group == 2").index
    cells = data.sel(node=list(members), time=slice(1, None))
    followers = pd.Series((data["W"].values > 0).sum(axis=0), data["node"].values)[members]
    row = groups.loc["col", 2]
    assert row["nodes"] == len(members)
    assert row["x1"] == pytest.approx(cells["x1"].mean().item())
    assert row["y"] == pytest.approx(cells["y"].mean().item())
    assert row["followers"] == pytest.approx(followers.mean())
    assert followers[row["leading_nodes"]] == followers.max()
    assert res.describe_groups("row")["nodes"].sum() == 30


def test_a_covariate_may_be_called_followers(fit_at_truth, data):
    res = fit_at_truth("y ~ net(W) + followers", data.rename(x1="followers"))
    assert {"followers", "followers (network)"} <= set(res.describe_groups())


def test_counts_by_pair_of_groups(res):
    expected = pd.crosstab(res.memberships["row_group"], res.memberships["col_group"])
    assert res.membership_table("group").to_dict() == expected.to_dict()


def test_a_one_way_model_has_one_side(fit_at_truth):
    res = fit_at_truth(structure="oneway")
    assert list(res.memberships["row_group"]) == list(res.memberships["col_group"])
    assert len(res.describe_groups()) == 2
