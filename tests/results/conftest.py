import warnings

import pytest

import tgnq

AWKWARD_NAMES = ["a_b & <i>", "50%", "=1+1", "北京", "$x$ #1", "[k]|*", "Wałęsa", "\\end{x}"]


@pytest.fixture(scope="session")
def sample():
    return tgnq.simulate.panel(N=30, T=40, seed=1)


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD_NAMES


@pytest.fixture(scope="session")
def data(sample):
    """The sample, with node names that mean something to LaTeX, HTML or a spreadsheet."""
    names = AWKWARD_NAMES + [f"n{i}" for i in range(30 - len(AWKWARD_NAMES))]
    return sample.data.assign_coords(dict.fromkeys(sample.data["W"].dims, names))


@pytest.fixture(scope="session")
def fit_at_truth(sample, data):
    """Fit at the true groups, so that no test depends on which optimum a search finds."""

    def fit(formula="y ~ lag(y) + net(W) + x1 + x2", panel=data, **options):
        model = tgnq.TGNQ.from_formula(formula, panel, **options)
        groups = {"row_groups": sample.row_groups.to_numpy()}
        if "net(" in formula and options.get("structure") != "oneway":
            groups["col_groups"] = sample.col_groups.to_numpy()
        return model.fit(**groups)

    return fit


@pytest.fixture(scope="session")
def res(fit_at_truth):
    return fit_at_truth()


@pytest.fixture(scope="session")
def model(data):
    return tgnq.TGNQ.from_formula("y ~ lag(y) + net(W) + x1 + x2", data)


@pytest.fixture(scope="session")
def searched(model):
    return model.fit(2, 2, effort="fast")


@pytest.fixture(scope="session")
def averaged(searched):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tgnq.TGNQWarning)  # such short chains may disagree
        return searched.averaged(chains=2, draws=20)


@pytest.fixture(scope="session")
def grid(model):
    with pytest.warns(tgnq.TGNQWarning, match="upper edge"):
        return model.select(G=[1, 2], H=[1, 2], effort="fast")


@pytest.fixture(scope="session")
def prose():
    """Return a report's text on one line, so that wrapping does not matter."""
    return lambda report: " ".join(str(report).split())
