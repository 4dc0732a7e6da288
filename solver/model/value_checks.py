"""Checks of single values. Each raises ValueError with the cause, and its caller adds the field."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

Check = Callable[[Any], object]


def check_number(value: Any) -> float:
    if type(value) not in (float, int) and (not isinstance(value, Real) or isinstance(value, np.timedelta64)):
        raise ValueError(f"should be a number, not {value!r:.60}")
    if math.isnan(value):
        raise ValueError("should be a number, not nan")
    return float(value)


def check_fraction(value: float, tolerance: float = 0.0) -> float:
    if not -tolerance <= check_number(value) <= 1 + tolerance:
        hint = f"; {value:g}% is {value / 100:g}" if 1.01 < value <= 100 else ""
        raise ValueError(f"should be a fraction from 0 to 1, not {value:.12g}{hint}")
    return value


def check_soc(value: Any) -> None:
    """A charge that a program has computed may be off by a rounding error."""
    check_fraction(value, tolerance=1e-6)


def check_finite(value: Any) -> float:
    if math.isinf(number := check_number(value)):
        raise ValueError(f"should be a finite number, not {number}")
    return number


def check_amount(value: Any) -> None:
    if check_finite(value) < 0:
        raise ValueError(f"should be 0 or more, not {value:g}")


def check_time(value: Any) -> None:
    """Minus infinity is "since always", but plus infinity would be "never"."""
    if check_number(value) == math.inf:
        raise ValueError("should be a time, not inf")


def check_cost(value: Any) -> None:
    if check_number(value) == -math.inf:
        raise ValueError("should be a cost, not -inf")


def check_positive(value: Any) -> None:
    if check_finite(value) <= 0:
        raise ValueError(f"should be above 0, not {value:g}")


def check_whole_number(value: Any) -> None:
    if not isinstance(value, Integral):
        raise ValueError(f"should be a whole number, not {value!r:.40}")


def check_count(value: Any) -> None:
    check_whole_number(value)
    check_amount(value)


def check_extent(value: Any) -> None:
    """A distance or a capacity, for which None, NaN and infinity all mean that it has no end."""
    if value is not None and not (isinstance(value, Real) and math.isnan(value)) and check_number(value) < 0:
        raise ValueError(f"should be 0 or more, not {value:g}")


def check_times(values: Any) -> None:
    for value in check_type(Collection, values):
        check_time(value)


def check_flag(value: Any) -> None:
    if value not in (True, False):
        raise ValueError(f"should be True or False, not {value!r:.40}")


def check_id(value: Any) -> None:
    """Whole numbers serve as ids too."""
    if not isinstance(value, str | Integral):
        raise ValueError(f"should be an id, as text, not {value!r:.60}")


def optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def or_infinite(check: Check) -> Check:
    return lambda value: check_number(value) == math.inf or check(value)


def one_of(literal: Any) -> Check:
    def check(value: Any) -> None:
        if value not in get_args(literal):
            raise ValueError(f"should be one of {', '.join(get_args(literal))}, not {value!r:.40}")

    return check


def check_type(kind: type, value: Any, attributes: Collection[str] = ()) -> Any:
    """Any other object that has all the `attributes` will do too, such as a row of a data frame."""
    if not isinstance(value, kind) and not (attributes and all(hasattr(value, name) for name in attributes)):
        raise ValueError(f"should be of type {kind.__name__}, not {type(value).__name__}")
    return value
