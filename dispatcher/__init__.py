"""The rolling-horizon dispatcher. `dispatcher.core.Dispatcher` is the way in."""

from dispatcher import compat  # noqa: F401

__all__: list[str] = []
