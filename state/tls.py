"""Puts a TLS failure into words, for Redis and Kafka alike."""

import ssl
from collections.abc import Iterator

_ADVICE = {
    "CERTIFICATE_REQUIRED": "it asks for a client certificate, and none was given",
    "BAD_CERTIFICATE": "it asks for a client certificate, and was given none that it trusts",
    "CERTIFICATE_UNKNOWN": "it does not trust the client certificate",
    "UNKNOWN_CA": "it does not trust the CA of the client certificate",
    "CERTIFICATE_EXPIRED": "the client certificate has expired",
    "WRONG_VERSION_NUMBER": "that port does not speak TLS",
}


def tls_problem(error: BaseException) -> str | None:
    """Why TLS failed, if that is behind the error. A connection that was only cut has no such problem."""
    for cause in causes_of(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"its certificate was refused ({cause.verify_message.rstrip('.')})"
        reason = isinstance(cause, ssl.SSLError) and getattr(cause, "reason", None)
        if reason and not isinstance(cause, ssl.SSLEOFError):
            words = reason.lower().replace("_", " ")
            return next((f"{advice} ({words})" for name, advice in _ADVICE.items() if reason.endswith(name)), words)
    return None


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those that it was raised from."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
