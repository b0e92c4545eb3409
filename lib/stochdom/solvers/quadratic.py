"""The distance from an estimate to the non-negative orthant, in the metric of its covariance."""

import numpy as np

from ..core.compiled import Array, kernel

# Added to the diagonal of the correlation matrix. It moves a finite answer by about this much,
# and lets an infinite one be recognised by its size.
_RIDGE = 1e-13
_UNBOUNDED = 1e9


@kernel
def _solve_on(free: Array, matrix: Array, target: Array, factor: Array, solution: Array) -> None:
    """Solve matrix · solution = target on the free coordinates, by an LDL' factorisation."""
    size = target.size
    for i in range(size):
        solution[i] = 0.0
        if free[i]:
            solution[i] = target[i]
            for j in range(i + 1):
                if free[j]:
                    entry = matrix[i, j]
                    for c in range(j):
                        if free[c]:
                            entry -= factor[i, c] * factor[j, c] * factor[c, c]
                    if j < i:
                        factor[i, j] = entry / factor[j, j]
                        solution[i] -= factor[i, j] * solution[j]
                    else:
                        factor[i, i] = max(entry, _RIDGE)
    for i in range(size - 1, -1, -1):
        if free[i]:
            solution[i] /= factor[i, i]
            for j in range(i + 1, size):
                if free[j]:
                    solution[i] -= factor[j, i] * solution[j]


@kernel
def _maximise(matrix: Array, target: Array) -> float:
    """max 2λ'target − λ'matrix λ over λ ≥ 0, by Lawson and Hanson's active sets."""
    size = target.size
    free, factor = np.zeros(size, np.bool_), np.empty((size, size))
    weights, trial = np.zeros(size), np.empty(size)
    value = 0.0
    for _ in range(10 * size):
        entering, steepest = -1, 1e-10 * np.sqrt(value)
        for i in range(size):
            slope = target[i]
            for j in range(size):
                slope -= matrix[i, j] * weights[j]
            if not free[i] and slope > steepest:
                entering, steepest = i, slope
        if entering < 0:
            break
        free[entering] = True
        while True:  # walk towards the unconstrained optimum, dropping what reaches zero
            _solve_on(free, matrix, target, factor, trial)
            leaving, step = -1, 1.0
            for i in range(size):
                if trial[i] < 0 and weights[i] / (weights[i] - trial[i]) <= step:
                    leaving, step = i, weights[i] / (weights[i] - trial[i])
            for i in range(size):
                weights[i] += step * (trial[i] - weights[i])
            if leaving < 0:
                break
            free[leaving], weights[leaving] = False, 0.0
        value = 0.0
        for i in range(size):
            value += weights[i] * target[i]
    return value


@kernel
def wald_distance(estimate: Array, covariance: Array) -> float:
    """min (estimate − Δ)' covariance⁻¹ (estimate − Δ) over Δ ≥ 0: Mehdi's (6).

    Its dual needs no inverse, so the covariance may be singular. The distance is then infinite if
    the estimate is negative in a direction in which it cannot vary.
    """
    size = estimate.size
    target, scale, correlation = np.zeros(size), np.zeros(size), np.empty((size, size))
    largest = 0.0
    for i in range(size):
        if covariance[i, i] > 0:
            scale[i] = 1 / np.sqrt(covariance[i, i])
            target[i] = -estimate[i] * scale[i]
            largest = max(largest, target[i])
        elif estimate[i] < 0:
            return np.inf
    if largest == 0:
        return 0.0
    for i in range(size):
        for j in range(size):
            correlation[i, j] = covariance[i, j] * scale[i] * scale[j]
        correlation[i, i] = 1 + _RIDGE
    value = _maximise(correlation, target)
    return np.inf if value > _UNBOUNDED * largest**2 else value
