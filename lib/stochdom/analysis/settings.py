"""The settings of one comparison."""

import math
from dataclasses import dataclass

Range = tuple[float, float]


@dataclass(frozen=True)
class Settings:
    """What all the pairs share. They see values of which larger is better."""

    alpha: float
    n_samples: int
    n_resamples: int
    seed: int
    paired: bool
    block_length: int | str | None
    sign: int  # −1 if the user's values were negated
    interval: Range | None
    line: float | None
    relative_line: float | None  # of each pair's median, unless `line` is set too
    ordinal: bool
    ordered: bool  # the isotonic test then takes half of alpha
    known: bool = False  # the samples are whole distributions, so nothing is tested

    @property
    def in_time(self) -> bool:
        return self.block_length is not None

    @property
    def orders(self) -> tuple[int, ...]:
        return (1,) if self.ordinal else (1, 2, 3)

    @property
    def n_families(self) -> int:
        """Among how many equal parts alpha is shared: the pairs, and as many again if `ordered`."""
        return math.comb(self.n_samples, 2) * (2 if self.ordered else 1)

    @property
    def n_claims(self) -> int:
        return 2 * len(self.orders) * self.n_families
