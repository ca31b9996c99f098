"""The errors that a user is shown as a plain message, with no traceback."""


class SlabwatchError(Exception):
    """The work was refused. The message names the place, the cause and what to do. Exit status 1."""


class UsageError(SlabwatchError):
    """A flag or setting is missing or wrong. Exit status 2."""


class NewerFormatError(SlabwatchError):
    """Something stored was written by a later release."""

    def __init__(self, what: str, found: int, known: int) -> None:
        super().__init__(f"{what} has format {found}, and this release reads up to format {known}. Upgrade slabwatch.")


class LostRecordsError(SlabwatchError):
    """Kafka no longer has records that it acknowledged. Nothing may be written until a worker has recovered."""


class MissingAclError(SlabwatchError):
    """Kafka does not let this user do it. The message names the ACL."""


class UnavailableError(SlabwatchError):
    """Kafka or Redis did not do what was asked, and may yet. A service tries again for a while before it stops."""
