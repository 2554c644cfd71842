"""Slow, obvious versions of what the kernels compute. They share no code with the package."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize, sparse


def brute_force_ak(masses, k):
    """Try every way to lay k disjoint runs over the masses."""

    @cache
    def best(first, runs):
        if runs == 0 or first == len(masses):
            return 0.0
        stops = range(first + 1, len(masses) + 1)
        taken = (abs(sum(masses[first:stop])) + best(stop, runs - 1) for stop in stops)
        return max(best(first + 1, runs), *taken)

    return best(0, k)


def integrals(edges, degree):
    """The integral of each Legendre polynomial from -1 to each edge."""
    return legendre.legval(edges, legendre.legint(np.eye(degree + 1), lbnd=-1)).T


def domain_values(degree, points):
    """Rows that give a polynomial's value on a fine grid, or its mean over each integer."""
    if points is None or points > 5000:
        end = 1 - 1 / points if points else 1
        return legendre.legvander(end * np.cos(np.linspace(0, np.pi, 6001)), degree)
    return np.diff(integrals(np.linspace(-1, 1, points + 1), degree), axis=0) * points / 2


def linprog_optimum(problem):
    """The optimal distance, with the dynamic programme written as linear inequalities."""
    degree, size = problem.degree, problem.edges.size
    k = degree + 1
    path = sparse.csr_array(integrals(problem.edges, degree))
    observed = np.r_[0, problem.masses.cumsum()]
    same, earlier = sparse.eye_array(size), sparse.eye_array(size, k=-1)
    rows, limits = [], []

    def require(blocks, limit):
        rows.append([blocks.get(column) for column in range(2 + 3 * k)])
        limits.append(np.broadcast_to(limit, next(iter(blocks.values())).shape[0]))

    # Columns: the coefficients; then the best totals, with no interval open, or one of either sign.
    for before, closed in pairwise(range(1, 2 + 3 * k, 3)):
        for opened, sign in ((closed - 2, 1), (closed - 1, -1)):
            require({0: -sign * path, before: same, opened: -same}, -sign * observed)
            require({0: sign * path, opened: same, closed: -same}, sign * observed)
            require({opened: (earlier - same).tocsr()[1:]}, 0)
        require({closed: (earlier - same).tocsr()[1:]}, 0)
    require({0: -sparse.csr_array(domain_values(degree, problem.points))}, 0)

    matrix = sparse.block_array(rows)
    cost = np.zeros(matrix.shape[1])
    cost[-1] = 1
    free = (None, None)
    bounds = [(0.5, 0.5)] + [free] * degree + [(0, 0)] * size + [free] * (3 * k * size)
    result = optimize.linprog(cost, matrix, np.concatenate(limits), bounds=bounds)
    assert result.success, result.message
    return result.fun
