"""The least that a shift's energy could have cost: a linear programme for one pooled battery."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def least_bill(
    prices: Sequence[float],
    used_kwh: Sequence[float],
    most_kwh: Sequence[float],
    *,
    start_kwh: float,
    reserve_kwh: float,
    capacity_kwh: float,
) -> float | None:
    """The cost of buying each period's use, at most `most_kwh` in each, and ending as full as at the start.

    Returns None if the limit does not allow that.
    """
    count = len(prices)
    # The variables are what is bought in each period, and then what is stored at the end of each.
    identity = sparse.eye(count)
    balance = sparse.hstack([identity, sparse.eye(count, k=-1) - identity])
    needed = np.array(used_kwh)
    needed[0] -= start_kwh
    stored = [(min(reserve_kwh, start_kwh), capacity_kwh)] * (count - 1) + [(start_kwh, start_kwh)]
    bounds = [(0.0, most) for most in most_kwh] + stored
    result = linprog([*prices, *[0.0] * count], A_eq=balance, b_eq=needed, bounds=bounds)
    return float(result.fun) if result.success else None
