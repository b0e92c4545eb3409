"""Gaussian kernel densities with a rule-of-thumb bandwidth."""

import numpy as np

from .compiled import Array, summing_kernel

RULE_OF_THUMB = 1.06
_REACH = 7.5  # bandwidths, beyond which the kernel is below 1e-12


@summing_kernel
def standard_deviation(values: Array, weights: Array, total: float, size: float) -> float:
    """Of weights that sum to `total` and are worth `size` observations."""
    middle = values[values.size // 2]
    first = second = 0.0
    for i in range(values.size):
        first += weights[i] * (values[i] - middle)
        second += weights[i] * (values[i] - middle) ** 2
    variance = second / total - (first / total) ** 2
    return np.sqrt(variance * size / (size - 1)) if variance > 1e-13 * second / total else 0.0


@summing_kernel
def _bell(u: float) -> float:
    """exp(−u²/2) to 1e-11, as the 64th power of a short series, which vector units can run."""
    v = u * u * (-1 / 128)
    root = 1 + v * (1 + v * (1 / 2 + v * (1 / 6 + v * (1 / 24 + v * (1 / 120 + v * (1 / 720))))))
    for _ in range(6):
        root *= root
    return root


@summing_kernel
def kernel_sum(values: Array, weights: Array, at: float, bandwidth: float) -> float:
    """The density at one point, times the total weight. It is zero without a bandwidth."""
    if bandwidth == 0:
        return 0.0
    start = np.searchsorted(values, at - _REACH * bandwidth)
    stop = np.searchsorted(values, at + _REACH * bandwidth)
    near, near_weights, total = values[start:stop], weights[start:stop], 0.0
    inverse = 1 / bandwidth
    for i in range(near.size):
        total += near_weights[i] * _bell((near[i] - at) * inverse)
    return total * inverse / np.sqrt(2 * np.pi)
