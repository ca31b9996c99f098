"""From the inboxes as they are named to the things themselves."""

from pathlib import Path

from slabwatch.schemas.errors import UsageError
from slabwatch.watch.inboxes.inbox import Inbox
from slabwatch.watch.inboxes.local import LocalInbox
from slabwatch.watch.settings import WatchSettings


def inboxes_of(settings: WatchSettings) -> list[Inbox]:
    return [_inbox(name, settings) for name in dict.fromkeys(settings.inboxes)]


def _inbox(name: str, settings: WatchSettings) -> Inbox:
    if name.lower().startswith("sftp://"):
        from slabwatch.watch.inboxes.sftp import SftpInbox  # Paramiko is slow to import.

        return SftpInbox(name, settings.sftp)
    if "://" in name:
        raise UsageError("An inbox is a folder or an sftp:// address.")
    if not Path(name).is_dir():
        raise UsageError(f"There is no folder {name}.")
    if settings.out.resolve().is_relative_to(Path(name).resolve()):
        raise UsageError(f"An inbox is never written to, so --out must lie outside {name}.")
    return LocalInbox(Path(name))
