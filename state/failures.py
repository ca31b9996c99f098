"""Says what went wrong with Redis, and whether trying again may help, without giving away its password."""

import re

from redis import exceptions

from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.state.tls import tls_problem

FAILURES = (exceptions.RedisError, OSError)
_UNREACHABLE = (exceptions.ConnectionError, exceptions.TimeoutError, OSError)
_PASSING_CODES = ("BUSY", "MISCONF", "NOREPLICAS", "TRYAGAIN", "UNBLOCKED")
# redis-py puts this before the error of a command in a pipeline.
_IN_A_PIPELINE = re.compile(r"\ACommand # \d+ \(.*\) of pipeline caused error: (\(['\"])?", re.DOTALL)


def is_busy(error: Exception) -> bool:
    """Redis is running another client's script, and has not run this command."""
    return isinstance(error, exceptions.ResponseError) and _reply(error).startswith("BUSY ")


def is_from_a_replica(error: Exception) -> bool:
    return isinstance(error, exceptions.ReadOnlyError | exceptions.MasterDownError)


def explained(error: Exception, where: str) -> SlabwatchError:
    if isinstance(error, exceptions.AuthenticationError):
        return SlabwatchError(f"{where} refused the user or password. Check SLABWATCH_REDIS.")
    if isinstance(error, exceptions.NoPermissionError):
        return SlabwatchError(f"{where} refused a command that its ACL does not allow: {_reply(error)}")
    if isinstance(error, exceptions.OutOfMemoryError):
        return UnavailableError(f"{where} is full. Raise its maxmemory.")
    if is_from_a_replica(error):
        return UnavailableError(f"{where} is a replica. Name the master in SLABWATCH_REDIS, or its Sentinels.")
    if problem := tls_problem(error):
        return SlabwatchError(f"TLS with {where} failed: {problem}. Check the ssl_ options of SLABWATCH_REDIS.")
    if isinstance(error, _UNREACHABLE):
        return UnavailableError(f"Cannot reach {where}: {str(error) or 'no reply'}")
    kind = UnavailableError if _reply(error).startswith(_PASSING_CODES) else SlabwatchError
    return kind(f"{where} refused a command: {_reply(error)}")


def _reply(error: Exception) -> str:
    return _IN_A_PIPELINE.sub("", str(error))
