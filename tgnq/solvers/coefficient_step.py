"""Exact coefficients at given groups (Algorithm 1, Step I), for each kind of structure."""

import numpy as np

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.effects import Effects
from tgnq.core.estimate import Estimate
from tgnq.core.loss import check_loss
from tgnq.core.structures import Additive, FactorStructure
from tgnq.solvers.problem import Problem
from tgnq.solvers.protocol import Solution
from tgnq.solvers.regression import block_quantiles, regress

_MAX_LINEARISATIONS = 100


def refit(problem: Problem, rows: Ints, cols: Ints, start: Estimate | None = None) -> Estimate:
    """Return the exact minimiser at the given groups; ``start`` only saves time."""
    step = JointStep if problem.restricted else GroupwiseStep
    return step(problem, rows, cols).solve(None if start is None else start.coefs)


class GroupwiseStep:
    """One regression per row group."""

    def __init__(self, problem: Problem, rows: Ints, cols: Ints) -> None:
        self.problem, self.rows, self.cols = problem, rows, cols
        self.arrays, self.taus, self.layout = problem.arrays, problem.taus, problem.layout
        self.sums = [term.by_group(cols, problem.H) for term in self.arrays.network_terms]
        self.width = self.layout.width
        self.intercepts = np.zeros((len(self.taus), self.arrays.n_nodes))

    def solve(self, guess: Floats | None) -> Estimate:
        problem = self.problem
        coefs = np.zeros((len(self.taus), problem.G, self.width))
        estimable = np.zeros((problem.G, self.width), bool)
        order, total = np.roll(np.arange(self.width), self.layout.n_covariates), 0.0
        for g in range(problem.G):
            nodes = self.members(g)
            if len(nodes) == 0:
                continue
            columns, y = self.design(nodes)
            start = None if guess is None else guess[:, g, order]
            solution, kept = self.regress(columns, y, self.taus, start, nodes)
            coefs[:, g, order], estimable[g, order] = solution.coefs, kept
            residuals = y - solution.coefs @ columns
            if solution.intercepts is not None:
                self.intercepts[:, nodes] = solution.intercepts
                residuals -= solution.intercepts[:, self.blocks(nodes)]
            total += float(np.abs(residuals).sum() / 2 + (self.taus - 0.5) @ residuals.sum(axis=1))
        return self.estimate(coefs, estimable, total)

    def members(self, g: int) -> Ints:
        return np.flatnonzero((self.rows == g) & self.arrays.observed)

    def design(self, nodes: Ints) -> tuple[Floats, Floats]:
        """Return the used cells of these nodes, covariates first so that they are kept first."""
        used = self.arrays.used[nodes]
        parts = [part[nodes].swapaxes(0, 1) for part in (self.arrays.x, *self.sums)]
        columns = np.concatenate(parts, out=np.empty((self.width, *used.shape)))
        columns, y = columns.reshape(self.width, -1), self.arrays.y[nodes].ravel()
        return (columns, y) if used.all() else (columns.compress(used.ravel(), 1), y[used.ravel()])

    def blocks(self, nodes: Ints) -> Ints:
        return np.repeat(np.arange(len(nodes)), self.arrays.used[nodes].sum(axis=1))

    def regress(
        self, columns: Floats, y: Floats, taus: Floats, start: Floats | None, nodes: Ints
    ) -> tuple[Solution, Bools]:
        check_cancelled()
        blocks = self.blocks(nodes) if self.arrays.fixed_effects else None
        solution, kept = regress(self.problem.solver, columns, y, taus, start, blocks)
        self.problem.log.add(solution.messages, solution.converged)
        return solution, kept

    def estimate(self, coefs: Floats, estimable: Bools, total: float) -> Estimate:
        loss = total / (self.arrays.nobs * len(self.taus))
        effects = Effects(self.intercepts if self.arrays.fixed_effects else None)
        return Estimate(self.rows, self.cols, coefs, estimable, loss, effects)


class JointStep(GroupwiseStep):
    """One regression for all row groups, on the design linearised in α and β.

    The additive model is linear, so one step is exact. The multiplicative model repeats the
    step, which unlike alternating between α and β cannot stall on a ridge of the check loss.
    """

    def solve(self, guess: Floats | None) -> Estimate:
        problem, structure = self.problem, self.problem.structure
        assert isinstance(structure, FactorStructure)
        self.structure = structure
        self.nodes = np.concatenate([self.members(g) for g in range(problem.G)])
        designs = [self.design(self.members(g)) for g in range(problem.G)]
        self.designs = [np.roll(columns, self.layout.n_network, axis=0) for columns, _ in designs]
        self.y = np.concatenate([y for _, y in designs])
        if guess is None:
            guess = super().solve(None).coefs
        alpha, beta = structure.nearest_factors(self.layout.theta(guess))
        parts = guess[:, :, self.layout.covariates], beta, alpha
        parameters = np.hstack([part.reshape(len(guess), -1) for part in parts])

        total = 0.0
        for k, tau in enumerate(self.taus):
            parameters[k], kept = self.descend(parameters[k], self.taus[k : k + 1])
            loss, intercepts = self.profiled(parameters[k], tau)
            total += loss
            if intercepts is not None:
                self.intercepts[k, self.nodes] = intercepts
        estimable = np.array([columns.any(axis=1) for columns in self.designs])
        active = self.layout.theta(estimable)
        active[:] = active.any(axis=2, keepdims=True) & active.any(axis=1, keepdims=True)
        estimable[:, self.layout.covariates] = self.split(kept)[0]
        return self.estimate(np.array([self.coefs(p) for p in parameters]), estimable, total)

    def split(self, parameters: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the covariates' (G, P) coefficients, the (M, H) β and the (M, G) α."""
        G, M, P = self.problem.G, self.layout.n_terms, self.layout.n_covariates
        others, beta, alpha = np.split(parameters, [G * P, -M * G])
        return others.reshape(G, P), beta.reshape(M, -1), alpha.reshape(M, G)

    def coefs(self, parameters: Floats) -> Floats:
        others, beta, alpha = self.split(parameters)
        return np.hstack([*self.structure.compose(alpha, beta), others])

    def rest(self, parameters: Floats) -> Floats:
        pairs = zip(self.coefs(parameters), self.designs, strict=True)
        return self.y - np.concatenate([coefs @ columns for coefs, columns in pairs])

    def linearised(self, parameters: Floats) -> Floats:
        others, beta, alpha = self.split(parameters)
        jacobian = self.structure.jacobian(alpha, beta, self.layout.n_covariates)
        jacobian[:, self.structure.anchors(alpha)] = 0.0
        jacobian = np.hstack(np.split(jacobian, [alpha.size, alpha.size + beta.size], 1)[::-1])
        pairs = zip(jacobian.reshape(len(others), self.width, -1), self.designs, strict=True)
        return np.hstack([block.T @ columns for block, columns in pairs])

    def profiled(self, parameters: Floats, tau: float) -> tuple[float, Floats | None]:
        """Return the total loss, and the fixed effects that give it."""
        rest, intercepts = self.rest(parameters), None
        if self.arrays.fixed_effects:
            blocks = self.blocks(self.nodes)
            intercepts = block_quantiles(rest, blocks, tau)
            rest -= intercepts[blocks]
        return float(check_loss(rest, tau).sum()), intercepts

    def descend(self, parameters: Floats, taus: Floats) -> tuple[Floats, Bools]:
        """Return the best parameters at one quantile, and which of them are estimable."""
        n_others = self.split(parameters)[0].size
        best = self.profiled(parameters, taus[0])[0]
        for _ in range(_MAX_LINEARISATIONS):
            # Solving for the covariates' levels, not changes, zeroes those not estimable.
            base = np.where(np.arange(len(parameters)) < n_others, 0.0, parameters)
            columns, start = self.linearised(parameters), (parameters - base)[None]
            solution, kept = self.regress(columns, self.rest(base), taus, start, self.nodes)
            target = base + solution.coefs[0]
            if isinstance(self.structure, Additive):
                return target, kept
            for share in 0.5 ** np.arange(12):
                trial = parameters + share * (target - parameters)
                gain = best - self.profiled(trial, taus[0])[0]
                if gain >= -1e-12 * best:
                    parameters, best = trial, best - gain
                    break
            if gain <= 1e-9 * best:
                break
        return parameters, kept
