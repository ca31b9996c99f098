"""The console's own certificate."""

import ssl
from pathlib import Path
from typing import NoReturn

from slabwatch.schemas.errors import UsageError


def server_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """None stands for plain HTTP."""
    if certificate is None:
        if key is not None:
            raise UsageError("--key is the key of a certificate. Give that too, with --certificate.")
        return None

    def refuse_passphrase() -> NoReturn:
        # OpenSSL would ask on the terminal, and a service would wait there for ever.
        raise UsageError(f"The key in {key or certificate} has a passphrase. Give a copy without one.")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError:
        raise UsageError(
            f"Cannot serve HTTPS with the certificate in {certificate} and the key in {key or 'the same file'}. "
            "Expected a PEM certificate and, in that file or in --key, the PEM key that belongs to it."
        ) from None
    return context
