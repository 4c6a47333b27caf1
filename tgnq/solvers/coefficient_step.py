"""Exact coefficients at given groups (Algorithm 1, Step I), for each kind of structure."""

import numpy as np

from tgnq._util.parallel import check_cancelled
from tgnq._util.typing import Bools, Floats, Ints
from tgnq.core.estimate import Estimate
from tgnq.core.loss import check_loss
from tgnq.core.structures import Additive, FactorStructure
from tgnq.solvers.design import Design, GroupColumns
from tgnq.solvers.intercepts import Intercepts
from tgnq.solvers.problem import Problem, zero_effects
from tgnq.solvers.protocol import Solution
from tgnq.solvers.regression import best_intercepts, solved

_MAX_LINEARISATIONS = 100


def refit(problem: Problem, rows: Ints, cols: Ints, start: Estimate | None = None) -> Estimate:
    """Return the exact minimiser at the given groups; ``start`` only saves time."""
    step = FactorStep if problem.restricted else FreeStep
    return step(problem, rows, cols).solve(None if start is None else start.coefs)


class FreeStep:
    """Unrestricted effects: a regression for each row group, or one with period effects."""

    def __init__(self, problem: Problem, rows: Ints, cols: Ints) -> None:
        self.problem, self.rows, self.cols = problem, rows, cols
        self.arrays, self.taus, self.layout = problem.arrays, problem.taus, problem.layout
        self.sums = [term.by_group(cols, problem.H) for term in self.arrays.network_terms]
        self.effects = zero_effects(self.arrays, len(self.taus))
        # Of collinear columns the first are kept. So covariates precede network effects, and
        # group 1 comes last: it is the reference for whatever period effects absorb.
        self.order = np.roll(np.arange(self.layout.width), self.layout.n_covariates)
        self.groups = np.roll(np.arange(problem.G), -1)

    def solve(self, guess: Floats | None) -> Estimate:
        coefs = np.zeros((len(self.taus), self.problem.G, self.layout.width))
        estimable, total = np.zeros(coefs.shape[1:], bool), 0.0
        shared = self.arrays.fixed_effects.periods
        sizes = np.bincount(self.rows[self.arrays.observed], minlength=self.problem.G)
        filled = self.groups[sizes[self.groups] > 0]
        for groups in [filled] if shared else filled[:, None]:
            parts, y, dummies = self.gathered(groups)
            design, places = GroupColumns(parts, dummies).design(), (groups[:, None], self.order)
            start = (
                None if guess is None else guess[:, places[0], places[1]].reshape(len(guess), -1)
            )
            solution = self.regress(design, y, self.taus, start)
            found = solution.coefs.reshape(len(coefs), len(groups), -1)
            coefs[:, places[0], places[1]], estimable[places] = (
                found,
                design.kept.reshape(len(groups), -1),
            )
            residuals = y - np.hstack([found[:, g] @ part for g, part in enumerate(parts)])
            if dummies is not None and solution.intercepts is not None:
                dummies.store(solution.intercepts, self.effects)
                residuals -= dummies.spread(solution.intercepts)
            total += float(np.abs(residuals).sum() / 2 + (self.taus - 0.5) @ residuals.sum(axis=1))
        return self.estimate(coefs, estimable, total)

    def gathered(self, groups: Ints) -> tuple[list[Floats], Floats, Intercepts | None]:
        """Return these groups' regressors, response and intercepts over their used cells."""
        arrays, parts = self.arrays, []
        members = [np.flatnonzero((self.rows == g) & arrays.observed) for g in groups]
        for nodes in members:
            used, sources = arrays.used[nodes], (arrays.x, *self.sums)
            columns = np.empty((self.layout.width, *used.shape))
            np.concatenate([source[nodes].swapaxes(0, 1) for source in sources], out=columns)
            columns = columns.reshape(len(columns), used.size)
            parts.append(columns if used.all() else columns.compress(used.ravel(), 1))
        nodes = np.concatenate(members)
        return parts, arrays.y[nodes][arrays.used[nodes]], Intercepts.of(arrays, nodes)

    def regress(self, design: Design, y: Floats, taus: Floats, start: Floats | None) -> Solution:
        check_cancelled()
        solution = solved(self.problem.solver, design, y, taus, start)
        self.problem.log.add(solution.messages, solution.converged)
        return solution

    def estimate(self, coefs: Floats, estimable: Bools, total: float) -> Estimate:
        loss = total / (self.arrays.total_weight * len(self.taus))
        return Estimate(self.rows, self.cols, coefs, estimable, loss, self.effects)


class FactorStep(FreeStep):
    """One regression for all row groups, on the design linearised in α and β.

    The additive model is linear, so one step is exact. The multiplicative model repeats the
    step, which unlike alternating between α and β cannot stall on a ridge of the check loss.
    """

    def solve(self, guess: Floats | None) -> Estimate:
        structure, layout = self.problem.structure, self.layout
        assert isinstance(structure, FactorStructure)
        if guess is None:
            guess = super().solve(None).coefs
        self.structure = structure
        self.parts, self.y, self.dummies = self.gathered(self.groups)
        self.columns = GroupColumns(self.parts, self.dummies)
        alpha, beta = structure.nearest_factors(layout.theta(guess))
        pieces = guess[:, self.groups, layout.covariates], beta, alpha
        parameters = np.hstack([piece.reshape(len(guess), -1) for piece in pieces])

        total, intercepts = 0.0, []
        for k in range(len(self.taus)):
            parameters[k], kept = self.descend(parameters[k], self.taus[k : k + 1])
            loss, best = self.profiled(parameters[k], self.taus[k : k + 1])
            total += loss
            intercepts.append(best)
        if self.dummies is not None:
            self.dummies.store(np.vstack(intercepts), self.effects)
        estimable = np.zeros(guess.shape[1:], bool)
        estimable[np.ix_(self.groups, self.order)] = [part.any(axis=1) for part in self.parts]
        active = layout.theta(estimable)
        active[:] = active.any(axis=2, keepdims=True) & active.any(axis=1, keepdims=True)
        estimable[:, layout.covariates] = self.split(kept)[0]
        return self.estimate(np.array([self.coefs(p) for p in parameters]), estimable, total)

    def split(self, parameters: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the covariates' (G, P) coefficients, the (M, H) β and the (M, G) α."""
        G, M, P = self.problem.G, self.layout.n_terms, self.layout.n_covariates
        others, beta, alpha = np.split(parameters, [G * P, -M * G])
        by_group = others.reshape(G, P)[self.groups.argsort()]
        return by_group, beta.reshape(M, -1), alpha.reshape(M, G)

    def coefs(self, parameters: Floats) -> Floats:
        others, beta, alpha = self.split(parameters)
        return np.hstack([*self.structure.compose(alpha, beta), others])

    def rest(self, parameters: Floats) -> Floats:
        pairs = zip(
            self.coefs(parameters)[np.ix_(self.groups, self.order)], self.parts, strict=True
        )
        return self.y - np.concatenate([coefs @ columns for coefs, columns in pairs])

    def linearised(self, parameters: Floats) -> Design:
        others, beta, alpha = self.split(parameters)
        jacobian = self.structure.jacobian(alpha, beta, self.layout.n_covariates)
        jacobian[:, self.structure.anchors(alpha)] = 0.0
        places = np.arange(len(parameters))
        of_alpha, of_beta, of_others = np.split(places, [alpha.size, alpha.size + beta.size])
        order = np.r_[of_others.reshape(others.shape)[self.groups].ravel(), of_beta, of_alpha]
        by_group = jacobian.reshape(len(others), self.layout.width, -1)
        return self.columns.design(np.vstack([*by_group[np.ix_(self.groups, self.order, order)]]))

    def profiled(self, parameters: Floats, taus: Floats) -> tuple[float, Floats]:
        """Return the total loss at one quantile, and the intercepts that give it."""
        rest, intercepts = self.rest(parameters), np.zeros(0)
        if self.dummies is not None:
            intercepts = best_intercepts(self.dummies, rest[None], taus)[0]
            rest -= self.dummies.spread(intercepts)
        return float(check_loss(rest, taus[0]).sum()), intercepts

    def descend(self, parameters: Floats, taus: Floats) -> tuple[Floats, Bools]:
        """Return the best parameters at one quantile, and which of them are estimable."""
        n_others, is_linear = self.split(parameters)[0].size, isinstance(self.structure, Additive)
        best = 0.0 if is_linear else self.profiled(parameters, taus)[0]
        for _ in range(_MAX_LINEARISATIONS):
            # Solving for the covariates' levels, not changes, zeroes those not estimable.
            base = np.where(np.arange(len(parameters)) < n_others, 0.0, parameters)
            design, start = self.linearised(parameters), (parameters - base)[None]
            target = base + self.regress(design, self.rest(base), taus, start).coefs[0]
            if is_linear:
                return target, design.kept
            for share in 0.5 ** np.arange(12):
                trial = parameters + share * (target - parameters)
                gain = best - self.profiled(trial, taus)[0]
                if gain >= -1e-12 * best:
                    parameters, best = trial, best - gain
                    break
            if gain <= 1e-9 * best:
                break
        return parameters, design.kept
