"""For how long a vehicle or a place is suspended after failures in a row."""

from dataclasses import dataclass

from dispatcher.settings import REST_S
from dispatcher.state.copying import replace

# By the number of failures. The last is long enough that no shift sees a sixth attempt.
BACKOFF_S = (REST_S, 120.0, 480.0, 1800.0, 8 * 3600.0)
LAST_RESORT_S = 900.0  # the longest suspension of something that has no alternative


def backoff_s(failures: int) -> float:
    return BACKOFF_S[min(max(failures, 1), len(BACKOFF_S)) - 1]


def is_over(failures: int, until: float, now: float, *, last_resort: bool) -> bool:
    """Whether a suspension has been served, or the clock has been set back to before it began."""
    served_s = now - (until - backoff_s(failures))
    return now >= until or served_s < -REST_S or (last_resort and served_s >= LAST_RESORT_S)


@dataclass(frozen=True, slots=True)
class Backoff:
    """The failures since the last success, and the suspension that they have led to."""

    failures: int = 0
    until: float | None = None  # None once the suspension has been lifted
    reason: str = ""  # of the latest failure
    involved: tuple[
        str, ...
    ] = ()  # the vehicles that a place has failed, or the places that failed a vehicle

    @property
    def suspended(self) -> bool:
        return self.until is not None

    def failed(self, now: float, reason: str, *, suspend: bool = True) -> "Backoff":
        until = now + backoff_s(self.failures + 1) if suspend else None
        return replace(self, failures=self.failures + 1, until=until, reason=reason)

    def involving(self, other: str) -> "Backoff":
        return replace(self, involved=with_latest(self.involved, other))

    def at(self, now: float, *, last_resort: bool) -> "Backoff":
        """The same, with its suspension lifted if that is over."""
        if self.until is None or not is_over(self.failures, self.until, now, last_resort=last_resort):
            return self
        return replace(self, until=None)


def with_latest(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    """The latest few names, with one more and no repeats."""
    return (*(other for other in names if other != name), name)[-len(BACKOFF_S) :]
