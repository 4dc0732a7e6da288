"""Checks of single values. Each raises ValueError with the cause, and its caller adds the field."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, get_args

Check = Callable[[Any], object]


def check_fraction(value: float) -> float:
    if not 0 <= check_number(value) <= 1:
        hint = f"; {value:g}% is {value / 100:g}" if 1 < value <= 100 else ""
        raise ValueError(f"should be a fraction from 0 to 1, not {value:g}{hint}")
    return value


def check_number(value: Any) -> float:
    if not isinstance(value, float | int | Real) or value != value:  # the first two are only for speed
        raise ValueError(f"should be a number, not {value!r:.60}")
    return float(value)


def check_finite(value: Any) -> float:
    if math.isinf(number := check_number(value)):
        raise ValueError(f"should be a finite number, not {number}")
    return number


def check_amount(value: Any) -> None:
    if check_finite(value) < 0:
        raise ValueError(f"should be 0 or more, not {value:g}")


def check_positive(value: Any) -> None:
    if check_finite(value) <= 0:
        raise ValueError(f"should be above 0, not {value:g}")


def check_whole_number(value: Any) -> None:
    if not isinstance(value, Integral):
        raise ValueError(f"should be a whole number, not {value!r:.40}")


def check_count(value: Any) -> None:
    check_whole_number(value)
    check_amount(value)


def check_distance(value: Any) -> None:
    """None, NaN and infinity all mean that there is no way."""
    if value is not None and value == value and check_number(value) < 0:
        raise ValueError(f"should be 0 or more, not {value:g}")


def check_times(values: Any) -> None:
    for value in check_type(Collection, values):
        if check_number(value) == math.inf:
            raise ValueError("should hold times, not inf")


def check_end_cost(value: Any) -> None:
    if check_number(value) == -math.inf:
        raise ValueError("should be a cost, not -inf")


def check_flag(value: Any) -> None:
    if value not in (True, False):
        raise ValueError(f"should be True or False, not {value!r:.40}")


def check_id(value: Any) -> None:
    """Whole numbers serve as ids too."""
    if not isinstance(value, str | Integral):
        raise ValueError(f"should be an id, as text, not {value!r:.60}")


def optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def one_of(literal: Any) -> Check:
    def check(value: Any) -> None:
        if value not in get_args(literal):
            raise ValueError(f"should be one of {', '.join(get_args(literal))}, not {value!r:.40}")

    return check


def check_type(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"should be of type {kind.__name__}, not {type(value).__name__}")
    return value
