"""The native topics, under a prefix."""

from collections.abc import Iterable
from dataclasses import dataclass

from adapters.schema.errors import InputError
from adapters.schema.fields import check_identifier


@dataclass(frozen=True, slots=True)
class Topics:
    """Converts between topics and their patterns, such as `vehicles/{id}/state`.

    A pattern is a topic without the prefix, and with `{id}` as its middle level if it has three.
    """

    prefix: str

    def name(self, pattern: str, identifier: str = "") -> str:
        """The full topic for a pattern and an id."""
        return f"{self.prefix}/{pattern.format(id=identifier)}"

    def filters(self, patterns: Iterable[str]) -> dict[str, int]:
        """The subscription filters for some patterns, each with its QoS, which is 1."""
        return {self.name(pattern, "+"): 1 for pattern in patterns}

    def pattern_of(self, topic: str) -> str | None:
        """The pattern of a topic, or None if it is not under the prefix."""
        if not topic.startswith(f"{self.prefix}/"):
            return None
        levels = topic[len(self.prefix) + 1 :].split("/")
        return f"{levels[0]}/{{id}}/{levels[2]}" if len(levels) == 3 else "/".join(levels)

    @staticmethod
    def id_in(topic: str) -> str:
        """The id in a topic's `{id}` level. Raises InputError if it is not a valid id."""
        try:
            return check_identifier(topic.rsplit("/", 2)[1])
        except ValueError as error:
            raise InputError(f"the topic: {error}") from None
