"""The `[daemon]` section. A flag overrides a variable AGV_DISPATCH_NAME, which overrides the file."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, SecretStr, ValidationError, model_validator

from adapters.schema.errors import InputError
from adapters.schema.fields import AnyCase, check_identifier
from adapters.schema.validation import Section, cause_of, describe

ENVIRONMENT_PREFIX = "AGV_DISPATCH_"
BROKER_PORTS = {"mqtt": 1883, "mqtts": 8883}
LOOPBACK = "127.0.0.1"
MAX_PREFIX_LENGTH = 200


def broker_address(url: str) -> tuple[str, int]:
    """The host and the port of a broker's URL. Raises ValueError if it is not one."""
    try:
        parts = urlsplit(url)
        if parts.scheme in BROKER_PORTS and parts.hostname and parts.path in ("", "/"):
            parts.hostname.encode("idna")
            return parts.hostname, parts.port or BROKER_PORTS[parts.scheme]
    except ValueError:
        pass
    raise ValueError("should be mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")


def listening_address(text: str) -> tuple[str, int]:
    """The host and the port of HOST:PORT, or of a PORT alone, which is on the loopback address."""
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or not 0 < int(port) < 65_536 or "/" in host:
        raise ValueError("should be HOST:PORT, or PORT alone for 127.0.0.1")
    return host.strip("[]") or LOOPBACK, int(port)


def is_database_url(state: str) -> bool:
    return state.startswith(("postgresql://", "postgres://"))


def _broker(url: str) -> str:
    broker_address(url)
    return url


def _http(text: str) -> str:
    listening_address(text)
    return text


def _prefix(prefix: str) -> str:
    prefix = prefix.rstrip("/")
    for level in prefix.split("/"):
        check_identifier(level)
    return prefix


def _state(state: str) -> str:
    if not state or ("://" in state and not is_database_url(state)):
        raise ValueError("should be a directory or a postgresql:// URL")
    return state


def _secret(name: str, given: SecretStr | None, file: Path | None) -> str | None:
    """Reads a secret from its file if one is named, and else returns the value given, if any."""
    if file is None:
        return given.get_secret_value() or None if given else None
    try:
        secret = file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        raise InputError(f"{name}_file: cannot read {file}: {cause}") from None
    if not secret:
        raise InputError(f"{name}_file: {file} is empty")
    return secret


class BrokerSettings(Section):
    """How to reach the broker. The daemon and the commands that talk to it all need these."""

    broker: Annotated[str, AfterValidator(_broker)] = Field(
        "mqtt://127.0.0.1:1883", repr=False, description="The broker's URL; `mqtts://` for TLS"
    )
    prefix: Annotated[str, AfterValidator(_prefix)] = Field(
        "terminal/v1", max_length=MAX_PREFIX_LENGTH, description="Of every topic, and of the stored state"
    )
    username: str | None = Field(None, description="For the broker")
    password: SecretStr | None = Field(None, description="For the broker")
    password_file: Path | None = Field(None, description="A file that holds the password")
    ca_file: Path | None = Field(None, description="Certificates to trust instead of the system's")
    cert_file: Path | None = Field(None, description="A client certificate")
    key_file: Path | None = Field(None, description="Its private key, unless `cert_file` holds it")
    keepalive_s: int = Field(
        5,
        ge=1,
        le=3600,
        description="The time for a round trip; a connection that hangs is given up after twice this",
    )

    @property
    def tls(self) -> bool:
        return urlsplit(self.broker).scheme == "mqtts"

    def read_password(self) -> str | None:
        return _secret("password", self.password, self.password_file)

    @model_validator(mode="after")
    def _check_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class DaemonSettings(BrokerSettings):
    """All the settings of `agv-dispatch run`."""

    state: Annotated[str, AfterValidator(_state)] = Field(
        "agv-state", repr=False, description="A directory for SQLite, or a `postgresql://` URL"
    )
    journal_mb: float = Field(
        1024, gt=0, allow_inf_nan=False, description="How much history is kept for `replay`"
    )
    http: Annotated[str, AfterValidator(_http)] | None = Field(
        None, coerce_numbers_to_str=True, description="`HOST:PORT` for metrics, health and the console"
    )
    token: SecretStr | None = Field(None, description="Enables overrides for those who present it")
    token_file: Path | None = Field(None, description="A file that holds the token")
    clock: Annotated[Literal["wall", "external"], AnyCase] = Field(
        "wall", description="`external` lets a simulator own time"
    )
    vehicles: Annotated[Literal["native", "vda5050"], AnyCase] = Field(
        "native", description="The protocol that the vehicles speak"
    )
    log_level: Annotated[Literal["debug", "info", "warning", "error"], AnyCase] = Field(
        "info", description="`debug` also logs every command"
    )

    def read_token(self) -> str | None:
        return _secret("token", self.token, self.token_file)


SECTIONS = {"daemon": DaemonSettings}

S = TypeVar("S", bound=BrokerSettings)


def load_settings(kind: type[S], section: BaseModel | None = None, **flags: object) -> S:
    """Lays the environment, and then the flags that are not None, over a file's `section`."""
    names = kind.model_fields
    variables = {name: ENVIRONMENT_PREFIX + name.upper() for name in names}
    layers = (
        section.model_dump(exclude_unset=True, include=set(names)) if section else {},
        {name: os.environ[variable] for name, variable in variables.items() if os.environ.get(variable)},
        {name: value for name, value in flags.items() if value is not None},
    )
    merged: dict[str, object] = {}
    for layer in layers:
        for secret in ("password", "token"):
            if secret in layer:
                merged.pop(f"{secret}_file", None)
        merged |= layer
    try:
        return kind.model_validate(merged)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            raise InputError(describe(error, "daemon")) from None
        name = str(fault["loc"][0])
        source = f"--{name.replace('_', '-')}" if name in layers[-1] else variables[name]
        raise InputError(f"{source}: {cause_of(fault)}") from None
