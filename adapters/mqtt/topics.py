"""The native topics, under a prefix."""

from collections.abc import Iterable
from dataclasses import dataclass

from adapters.schema.errors import InputError
from adapters.schema.fields import check_identifier


@dataclass(frozen=True, slots=True)
class Topics:
    """A pattern is a topic without the prefix, and with `{id}` as its middle level if it has three."""

    prefix: str

    def name(self, pattern: str, identifier: str = "") -> str:
        return f"{self.prefix}/{pattern.format(id=identifier)}"

    def filters(self, patterns: Iterable[str]) -> dict[str, int]:
        return {self.name(pattern, "+"): 1 for pattern in patterns}

    def pattern_of(self, topic: str) -> str | None:
        if not topic.startswith(f"{self.prefix}/"):
            return None
        levels = topic[len(self.prefix) + 1 :].split("/")
        return f"{levels[0]}/{{id}}/{levels[2]}" if len(levels) == 3 else "/".join(levels)

    @staticmethod
    def id_in(topic: str) -> str:
        try:
            return check_identifier(topic.rsplit("/", 2)[1])
        except ValueError as error:
            raise InputError(f"the topic: {error}") from None
