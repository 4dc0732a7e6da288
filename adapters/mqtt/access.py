"""Credentials and TLS."""

import ssl
from typing import Any
from urllib.parse import unquote, urlsplit

from adapters.schema.errors import InputError
from adapters.settings.daemon import BrokerSettings

# OpenSSL's X509_V_ERR codes for what only strict checking refuses: an authority without its extensions, a
# version 1 certificate, missing key identifiers, and the like.
_STRICT_ONLY = range(79, 95)


def access_options(settings: BrokerSettings) -> dict[str, Any]:
    """The client's options for credentials and TLS.

    They are read for each connection, so that a renewed password or certificate needs no restart.
    """
    url = urlsplit(settings.broker)
    username = settings.username or unquote(url.username or "") or None
    password = settings.read_password() or unquote(url.password or "") or None
    if password and not username:
        raise InputError("username: is missing, but a password is given")
    if not settings.tls and (settings.ca_file or settings.cert_file):
        raise InputError("broker: should be an mqtts:// URL, since certificates are given")
    return {
        "username": username,
        "password": password,
        "tls_context": _tls(settings) if settings.tls else None,
    }


def certificate_advice(error: BaseException | None) -> str:
    """What to do about a broker's certificate that was refused, to follow the error's own words."""
    if not isinstance(error, ssl.SSLCertVerificationError):
        return ""
    if error.verify_code in _STRICT_ONLY:
        return (
            ". Python 3.13 and later check certificates strictly: the authority's needs the extensions "
            "basicConstraints and keyUsage, and the broker's needs authorityKeyIdentifier. Make them again "
            "with these, as docs/brokers.md shows"
        )
    return ". Check that daemon.ca_file is the broker's authority, and that the certificate names this host"


def _tls(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"ca_file: cannot use {settings.ca_file}: {error.strerror}") from None
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = " with ".join(str(file) for file in (settings.cert_file, settings.key_file) if file)
            raise InputError(f"cert_file: cannot use {files}: {error.strerror}") from None
    return context
