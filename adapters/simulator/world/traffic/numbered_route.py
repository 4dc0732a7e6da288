"""A route as the native protocol builds it up, from messages that may be repeated, late or lost."""

from dataclasses import dataclass

from dispatcher.state.effects import Release


@dataclass(slots=True)
class NumberedRoute:
    """The node that a vehicle last reached, and then those released to it."""

    nodes: list[str]
    step: int | None = None  # the number of the first; None before the first route

    @property
    def released(self) -> int | None:
        """The highest number known."""
        return None if self.step is None else self.step + len(self.nodes) - 1

    def continuation(self, release: Release) -> tuple[str, ...]:
        """The last node known, and then those that a release adds. It is empty if the release is no use."""
        if self.released is None:
            return release.nodes if release.nodes[:1] == (self.nodes[0],) else ()
        known = self.released - release.first + 1
        return (self.nodes[-1], *release.nodes[known:]) if 0 < known < len(release.nodes) else ()

    def contradicts(self, release: Release) -> bool:
        """Whether a release has another node under a number that is known."""
        known = {} if self.step is None else dict(enumerate(self.nodes, self.step))
        return any(
            known.get(number, node) != node for number, node in enumerate(release.nodes, release.first)
        )

    def extend(self, release: Release) -> None:
        if nodes := self.continuation(release):
            self.step = release.first if self.step is None else self.step
            self.nodes += nodes[1:]

    def advance(self) -> None:
        """Notes that the vehicle has reached its next node."""
        assert self.step is not None
        self.step += 1
        del self.nodes[0]
