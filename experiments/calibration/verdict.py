"""One decision from many comparisons."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-3  # the chance that a right sampler fails a check


class Verdict(NamedTuple):
    """The comparison that is furthest out, and a p-value that allows for all the others."""

    worst: str
    error: float
    z: float
    p_value: float

    @property
    def passed(self) -> bool:
        return self.p_value > FALSE_ALARM


def judge(errors: Mapping[str, np.ndarray]) -> Verdict:
    """t-tests with Bonferroni's correction. Each array holds independent errors of mean zero."""
    table = np.array(list(errors.values()))
    result = stats.ttest_1samp(table, 0, axis=1)
    worst = np.argmax(np.abs(result.statistic))  # a NaN wins, and fails
    p_value = np.minimum(len(table) * result.pvalue[worst], 1)
    return Verdict(
        list(errors)[worst], *map(float, (table[worst].mean(), result.statistic[worst], p_value))
    )
