import pickle
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.oracles import dummies_of
from tgnq.core.loss import check_loss
from tgnq.errors import OptionError
from tgnq.search.paper.ceoptim import CEoptimProposer
from tgnq.search.paper.proposer import NodeProblem
from tgnq.solvers.quantreg import QuantregSolver
from tgnq.solvers.regression import regress

TAUS = np.array([0.2, 0.5, 0.9])


def least_losses(x, y):
    n, p = x.shape
    equations = np.hstack([x, np.eye(n), -np.eye(n)])
    bounds = [(None, None)] * p + [(0, None)] * (2 * n)
    costs = [np.r_[np.zeros(p), np.full(n, tau), np.full(n, 1 - tau)] for tau in TAUS]
    return [linprog(cost, A_eq=equations, b_eq=y, bounds=bounds).fun for cost in costs]


def losses(y, quantiles):
    return check_loss(y - quantiles, TAUS[:, None]).sum(axis=1)


def design(kind, n=200):
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    y = x @ [1, 2, -1] + rng.standard_t(3, n)
    if kind == "tied":
        x, y = np.sign(x), np.sign(y)
    elif kind == "one regressor":
        x = x[:, 1:2]
    elif kind == "rare dummy":
        x = np.column_stack([x, np.eye(n, 6)])
    return x, y


@pytest.mark.parametrize("kind", ["plain", "tied", "one regressor", "rare dummy"])
@pytest.mark.parametrize("method", ["br", "fn", "pfn"])
def test_quantreg_reaches_the_least_loss(quantreg, method, kind):
    x, y = design(kind)
    solution = regress(QuantregSolver(method), x.T, y, TAUS)[0]
    assert losses(y, solution.coefs @ x.T) == pytest.approx(least_losses(x, y), rel=1e-7)
    assert solution.converged


@pytest.mark.parametrize(("p", "n_blocks"), [(1, 20), (25, 2)])
def test_block_intercepts_equal_dummies(route, p, n_blocks):
    rng = np.random.default_rng(1)
    blocks = np.arange(120) * n_blocks // 120
    x, y = rng.normal(size=(120, p)), blocks + rng.normal(size=120)
    solution = regress(QuantregSolver(), x.T, y, TAUS, None, dummies_of(blocks))[0]
    quantiles = solution.coefs @ x.T + solution.intercepts[:, blocks]
    expected = least_losses(np.hstack([x, np.eye(n_blocks)[blocks]]), y)
    assert losses(y, quantiles) == pytest.approx(expected, rel=1e-6)


def test_every_error_code_of_sfn_means_not_converged(quantreg, new_python, tmp_path):
    profile = tmp_path / "profile.R"
    profile.write_text("""
    real <- quantreg::rq.fit.sfn
    code <- -1
    mock <- function(...) utils::modifyList(real(...), list(ierr = code <<- code + 1))
    utils::assignInNamespace("rq.fit.sfn", mock, "quantreg")
    """)
    code = """
    import numpy as np
    from tgnq.solvers.elimination import Part
    from tgnq.solvers.intercepts import Intercepts
    from tgnq.solvers.quantreg import QuantregSolver
    from tgnq.solvers.regression import regress
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    halves = Intercepts([Part("node", np.arange(30) // 15, np.ones(30))])
    for _ in range(18):
        fit, _ = regress(QuantregSolver(), x[None], y, np.array([0.5]), None, halves)
        print(fit.converged)
    print(*fit.messages)
    """
    *flags, message = new_python(
        code, TGNQ_R_BRIDGE="rscript", R_PROFILE_USER=str(profile)
    ).splitlines()
    assert flags == ["True"] + 17 * ["False"] and "tiny diagonals" in message


def test_pfn_repeats_exactly_after_pickling(route):
    x, y = design("tied", 2000)
    solver = QuantregSolver("pfn")
    first = regress(solver, x.T, y, TAUS)[0]
    again = regress(pickle.loads(pickle.dumps(solver)), x.T, y, TAUS)[0]
    assert (first.coefs == again.coefs).all()


def test_an_unknown_method_is_refused():
    with pytest.raises(OptionError, match="'br', 'fn', 'pfn'"):
        QuantregSolver("simplex")


def node_problem(m, taus):
    rng = np.random.default_rng(2)
    theta, signals = rng.normal(size=(len(taus), 2, 3)), rng.normal(size=(m, 2, 30))
    noise = rng.normal(size=(len(taus), 30))
    residuals = np.einsum("kmn,nmt->kt", theta[..., rng.integers(3, size=m)], signals) + noise
    return NodeProblem(residuals, signals, theta, taus)


@pytest.mark.parametrize(("m", "taus"), [(5, TAUS), (4, TAUS[:1]), (1, TAUS)])
def test_ceoptim_finds_the_enumerated_optimum(ceoptim, route, m, taus):
    problem = node_problem(m, taus)

    def loss(labels):
        left = problem.residuals - np.einsum(
            "kmn,nmt->kt", problem.theta[..., labels], problem.signals
        )
        return check_loss(left, taus[:, None]).sum()

    labels, _ = CEoptimProposer().propose(problem, 0)
    assert tuple(labels) == min(product(range(3), repeat=m), key=loss)


def test_ceoptim_follows_the_seed(ceoptim):
    proposer, problem = pickle.loads(pickle.dumps(CEoptimProposer())), node_problem(40, TAUS)
    first, other, again = (proposer.propose(problem, seed)[0] for seed in (1, 2**31 - 1, 1))
    assert (first == again).all() and (first != other).any()
