"""What the checks of a layout report."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Finding:
    """A fault of a layout, with all that the drawing should mark for it."""

    text: str
    nodes: Sequence[str] = ()
    lanes: Sequence[tuple[str, str]] = ()  # by their ends
    is_note: bool = False  # it traps no vehicle, and is at worst slow
