"""Turns the failures of Kafka's clients into errors that say what and where, and whether trying again may help."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from aiokafka import errors

from slabwatch.schemas.errors import MissingAclError, SlabwatchError, UnavailableError
from slabwatch.state.tls import causes_of, tls_problem
from slabwatch.streams.kafka.hooks.network import HandshakeError
from slabwatch.streams.settings import Installation

REQUEST_SECONDS = 15
_DENIALS = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
)
_LOGIN_REFUSALS = (
    errors.AuthenticationFailedError,
    errors.AuthenticationMethodNotSupported,
    errors.SaslAuthenticationFailed,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
)


@contextlib.asynccontextmanager
async def reaching(
    installation: Installation, seconds: float = REQUEST_SECONDS, operation: str = "Describe"
) -> AsyncIterator[None]:
    """aiokafka would retry some calls for ever, so each has a deadline. `operation` is the ACL that the call needs."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise UnavailableError(f"Cannot reach Kafka at {installation.kafka}: no answer in {seconds:.0f} s.") from None
    except (errors.KafkaError, errors.ConsumerStoppedError, OSError) as error:
        raise _explained(error, installation, operation) from None
    except asyncio.CancelledError:
        # Tasks share clients, and one that is stopped after a failure cancels what the others were waiting for.
        if (task := asyncio.current_task()) is None or task.cancelling():
            raise
        raise UnavailableError(f"Kafka at {installation.kafka} failed: the connection was closed.") from None


def missing_acls(installation: Installation, needs: list[str]) -> MissingAclError:
    """Each need reads as "Read on the group slabwatch.router"."""
    return MissingAclError(
        f"Kafka at {installation.kafka} refused: no ACL allows {'; '.join(needs)}. "
        "docs/kafka/security.md lists the ACLs that slabwatch needs."
    )


def _explained(error: Exception, installation: Installation, operation: str) -> SlabwatchError:
    where = f"Kafka at {installation.kafka}"
    for cause in causes_of(error):
        if isinstance(cause, _DENIALS):
            return missing_acls(installation, [f"{operation} on {_resource(cause, installation)}"])
    if isinstance(error, _LOGIN_REFUSALS):
        return SlabwatchError(f"{where} refused the login: {error}. Check the user, password, mechanism and protocol.")
    if isinstance(error, errors.MessageSizeTooLargeError):
        return SlabwatchError(f"{where} refused: {error}")
    if problem := tls_problem(error):
        settings = "SLABWATCH_KAFKA_CA, SLABWATCH_KAFKA_CERTIFICATE and the host names in SLABWATCH_KAFKA"
        return SlabwatchError(f"TLS with {where} failed: {problem}. Check {settings}.")
    if isinstance(error, HandshakeError):
        return UnavailableError(f"Cannot reach {where}: it closed the connection. {_if_it_is_running(installation)}")
    if isinstance(error, errors.KafkaConnectionError):
        return UnavailableError(f"Cannot reach {where}: a broker has gone away.")
    if isinstance(error, OSError):
        return UnavailableError(f"Cannot reach {where}. Check that it is running, and SLABWATCH_KAFKA.")
    return UnavailableError(f"{where} failed: {str(error) or type(error).__name__}")


def _if_it_is_running(installation: Installation) -> str:
    protocol = installation.security.protocol
    if protocol.endswith("SSL"):
        cause = "TLS failed: that port does not speak TLS, or wants a client certificate"
    else:
        cause = "that port may want TLS or SASL"
    return f"If it is running, {cause}. SLABWATCH_KAFKA_PROTOCOL is {protocol}."


def _resource(denial: Exception, installation: Installation) -> str:
    """A producer that may write to no topic at all is denied by the cluster, before it has named one."""
    kind = "group" if isinstance(denial, errors.GroupAuthorizationFailedError) else "topic"
    named = denial.args[0] if denial.args else ()
    names = [name for name in ([named] if isinstance(named, str) else named) if name.startswith(installation.topic(""))]
    return f"the {kind} {', '.join(sorted(names))}" if names else f"the {kind}s {installation.topic('*')}"
