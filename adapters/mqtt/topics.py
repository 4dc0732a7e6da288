"""The native topics, under a prefix."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from adapters.schema.errors import InputError
from adapters.schema.fields import TOPIC_MARK, check_identifier

MOST_SPLITS = 3  # of an id into levels, for which a message is still heard and rejected
SPLIT_ID = "the topic: an id cannot hold '/', nor '.' on RabbitMQ, which turns that into '/'"


def split_id_filters(filters: Mapping[str, int]) -> dict[str, int]:
    """The filters for topics in which the level before the last, an id, has become several."""
    return {
        f"{head}{'/+' * (1 + splits)}/{last}": qos
        for topic, qos in filters.items()
        for head, wildcard, last in [topic.rpartition("/+/")]
        if wildcard
        for splits in range(1, MOST_SPLITS + 1)
    }


@dataclass(frozen=True, slots=True)
class Topics:
    """Converts between topics and their patterns, such as `vehicles/{id}/state`.

    A pattern is a topic without the prefix, and with `{id}` for all but its first and last levels.
    """

    prefix: str

    def name(self, pattern: str, identifier: str = "") -> str:
        """The full topic for a pattern and an id, in which `/`, `+` and `#` are escaped as in a URL."""
        level = TOPIC_MARK.sub(lambda mark: f"%{ord(mark[0]):X}", identifier)
        return f"{self.prefix}/{pattern.format(id=level)}"

    def filters(self, patterns: Iterable[str]) -> dict[str, int]:
        """The subscription filters for some patterns, each with its QoS, which is 1."""
        return {self.name(pattern.replace("{id}", "+")): 1 for pattern in patterns}

    def pattern_of(self, topic: str) -> str | None:
        """The pattern of a topic, or None if it is not under the prefix."""
        if not topic.startswith(f"{self.prefix}/"):
            return None
        levels = topic[len(self.prefix) + 1 :].split("/")
        return f"{levels[0]}/{{id}}/{levels[-1]}" if len(levels) >= 3 else "/".join(levels)

    def id_in(self, topic: str) -> str:
        """The id in a topic's `{id}` level. Raises InputError if it is not a valid id."""
        _, identifier, *rest = topic[len(self.prefix) + 1 :].split("/")
        if len(rest) > 1:
            raise InputError(SPLIT_ID)
        try:
            return check_identifier(identifier)
        except ValueError as error:
            raise InputError(f"the topic: {error}") from None
