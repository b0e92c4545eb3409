"""Empirical likelihood under the constraint that two dominance curves touch (Davidson 2009).

Each solver takes the counts n and the terms k = (z − value)₊^(s−1) at the contact point z. It
returns the probabilities, the likelihood ratio, its iterations, and the steps that it had to
shorten to stay in the admissible region.

The ratio is infinite when the constraint forces some probabilities to zero. When no probabilities
meet it, they are all returned as zero.
"""

import numpy as np

from ..core.compiled import Array, kernel

_TOLERANCE = 1e-10  # on the likelihood ratio that one more Newton step would add
_MAX_ITERATIONS = 500


@kernel
def _span(n: Array, k: Array) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for t in range(n.size):
        if n[t] > 0:
            least, most = min(least, k[t]), max(most, k[t])
    return least, most


@kernel
def _confined(n: Array, k: Array, value: float) -> Array:
    """All probability on the observations whose term is `value`, if there are any."""
    p = np.zeros(n.size)
    for t in range(n.size):
        if k[t] == value:
            p[t] = n[t]
    return p / max(p.sum(), 1.0)


@kernel
def _tilted(n: Array, k: Array, base: float, slope: float) -> tuple[Array, float]:
    """The probabilities n / (base + slope·k) of (17) or (29), and their share of the ratio."""
    p, total, ratio = np.zeros(n.size), n.sum(), 0.0
    for t in range(n.size):
        if n[t] > 0:
            p[t] = n[t] / (base + slope * k[t])
            ratio += 2 * n[t] * np.log((base + slope * k[t]) / total)  # (50), (66)
    return p, ratio


@kernel
def _sums(n: Array, k: Array, base: float, slope: float) -> tuple[float, ...]:
    """Σp and Σpk, and the three sums that their derivatives are made of."""
    p0 = p1 = h0 = h1 = h2 = 0.0
    for t in range(n.size):
        if n[t] > 0:
            inverse = 1 / (base + slope * k[t])
            p = n[t] * inverse
            p0, p1 = p0 + p, p1 + p * k[t]
            h0, h1, h2 = h0 + p * inverse, h1 + p * inverse * k[t], h2 + p * inverse * k[t] ** 2
    return p0, p1, h0, h1, h2


@kernel
def solve_independent(
    n_a: Array, k_a: Array, n_b: Array, k_b: Array
) -> tuple[Array, Array, float, int, int]:
    """Problem (8) at one contact point: Newton's method for μ and ν, started from Lemma 2.

    The steps are taken in μ and θ = μν. There equations (20) say that a concave function is at its
    maximum, and the region (22) has straight edges, so the solution is unique and always reached.
    """
    (least_a, most_a), (least_b, most_b) = _span(n_a, k_a), _span(n_b, k_b)
    low, high = max(least_a, least_b), min(most_a, most_b)
    if low > high:
        return np.zeros(n_a.size), np.zeros(n_b.size), np.inf, 0, 0
    if most_a == least_b or most_b == least_a:  # the two ranges only touch
        ratio = 0.0 if least_a == most_a == least_b == most_b else np.inf
        return _confined(n_a, k_a, low), _confined(n_b, k_b, low), ratio, 0, 0

    # Terms measured from the overlap keep the sums below free of cancellation.
    k_a, k_b = k_a - low, k_b - low
    least_a, most_a, least_b, most_b = least_a - low, most_a - low, least_b - low, most_b - low
    size_a, size_b = n_a.sum(), n_b.sum()
    # The first Newton step from zero is Lemma 2's approximation (58).
    mu, theta, outside = 0.0, 0.0, 0
    for iteration in range(_MAX_ITERATIONS):
        a = _sums(n_a, k_a, size_a - theta, mu)
        b = _sums(n_b, k_b, size_b + theta, -mu)
        gap, excess = a[1] - b[1], b[0] - a[0]
        h0, h1, h2 = a[2] + b[2], a[3] + b[3], a[4] + b[4]
        d_mu = (gap + excess * h1 / h0) / (h2 - h1 * (h1 / h0))
        d_theta = (excess + h1 * d_mu) / h0
        gain = gap * d_mu + excess * d_theta
        step = 1.0
        while step > 1e-300:
            m, t = mu + step * d_mu, theta + step * d_theta
            room_a = size_a - t + min(m * least_a, m * most_a)
            room_b = size_b + t - max(m * least_b, m * most_b)
            if room_a > 0 and room_b > 0:  # (22)
                break
            step /= 2
        outside += step < 1
        mu, theta = mu + step * d_mu, theta + step * d_theta
        if gain < _TOLERANCE:
            p_a, ratio_a = _tilted(n_a, k_a, size_a - theta, mu)
            p_b, ratio_b = _tilted(n_b, k_b, size_b + theta, -mu)
            return p_a, p_b, max(ratio_a + ratio_b, 0.0), iteration, outside
    raise ValueError("The likelihood solver did not converge. Choose a narrower interval.")


@kernel
def solve_paired(n: Array, k: Array) -> tuple[Array, float, int, int]:
    """Equation (33), where k is A's term less B's: a search between the two nearest poles."""
    least, most = _span(n, k)
    if least >= 0 or most <= 0:  # the end of section 4
        return _confined(n, k, 0.0), 0.0 if least == most == 0 else np.inf, 0, 0
    size = n.sum()
    low, high = -size / most, -size / least
    mu, outside = 0.0, 0
    for iteration in range(_MAX_ITERATIONS):
        # If k is −1, 0 or 1, as at order 1, the first step is the closed form (37), and the
        # probabilities are (38) and (39).
        _, gap, _, _, slope = _sums(n, k, size, mu)
        low, high = (mu, high) if gap > 0 else (low, mu)
        mu += gap / slope
        if gap * (gap / slope) < _TOLERANCE:
            p, ratio = _tilted(n, k, size, mu)
            return p, max(ratio, 0.0), iteration, outside
        if not low < mu < high:
            mu, outside = (low + high) / 2, outside + 1
    raise ValueError("The likelihood solver did not converge. Choose a narrower interval.")
