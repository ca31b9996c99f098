"""Delivers one recipient's messages through Apprise."""

import io
import logging
import threading
import time
import zipfile
from pathlib import Path

import apprise
from apprise.attachment.memory import AttachMemory

from slabwatch.desk.reports import reports_for
from slabwatch.desk.scope import Scope
from slabwatch.record.folder import Folder
from slabwatch.record.formats import sha256_of
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.numbers import counted
from slabwatch.watch.news.outbox import Audience, Message, Outbox
from slabwatch.watch.settings import Recipient

# Within what Telegram and Slack take in one message.
_BODY_CHARACTERS = 3500
_FILES_BEFORE_ZIPPING = 8
_ATTEMPTS_WITH_FILES = 5
_LONGEST_RETRY_SECONDS = 60
_MOST_DOUBLINGS = 10
_TIMEOUT_SECONDS = 120
_LOOK_SECONDS = 0.1
_log = logging.getLogger(__name__)
# Their messages can quote an address whole.
for _library in ("apprise", "urllib3", "paramiko"):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(logging.NullHandler())


class Courier:
    """`label` names the recipient in logs. `problem` stands from a failure until the next delivery."""

    def __init__(self, recipient: Recipient, number: int) -> None:
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(app_id="slabwatch", app_desc="slabwatch"))
        if not self._apprise.add(recipient.url):
            raise UsageError(f"The address of recipient {number} is not one that Apprise takes.")
        masked = [service.url(privacy=True) for service in self._apprise]  # type: ignore[no-untyped-call]
        self.label = f"recipient {number} ({masked[0].partition(':')[0]})"
        self.problem: str | None = None
        name = sha256_of(repr((masked, recipient.cm, recipient.tm)).encode())
        self.audience = Audience(name, Scope(recipient.cm, recipient.tm), recipient.about)

    def send(self, title: str, lines: list[str], files: dict[str, bytes] | None = None) -> bool:
        attached = [AttachMemory(content, name) for name, content in _packed(files or {}).items()]
        kind = apprise.NotifyType.INFO if title.startswith(("final", "test")) else apprise.NotifyType.WARNING
        result = self._apprise.notify(
            _body_of(lines), title, kind, apprise.NotifyFormat.TEXT, attach=attached or None, timeout=_TIMEOUT_SECONDS
        )
        return bool(result)

    def keep_delivering(
        self, outbox: Outbox, out: Path, exchange: str, first_retry: float, stop: threading.Event
    ) -> None:
        """When it is stopped, it tries once more whatever waits."""
        while not stop.is_set():
            if message := outbox.begin(self.audience.name, time.time()):
                self._deliver(outbox, message, out, exchange)
                doubled = first_retry * 2 ** min(message.attempts - 1, _MOST_DOUBLINGS)
                message.send_at = time.time() + min(doubled, _LONGEST_RETRY_SECONDS)
            else:
                stop.wait(_LOOK_SECONDS)
        while message := outbox.begin(self.audience.name, float("inf")):
            if not self._deliver(outbox, message, out, exchange):
                return

    def _deliver(self, outbox: Outbox, message: Message, out: Path, exchange: str) -> bool:
        letter = message.letter
        title = ", ".join(filter(None, [f"{message.kind}: {exchange} {message.date}", letter.headline]))
        try:
            final = Folder(out).final(message.date, letter.revision) if letter.revision else None
            files = reports_for(final, self.audience.scope) if final else {}
        except (SlabwatchError, OSError):
            files = {}
        is_sent = self.send(title, letter.lines, files)
        if not is_sent and files and message.attempts >= _ATTEMPTS_WITH_FILES:
            is_sent = self.send(title, [*letter.lines, "The reports could not be sent. They are in the record."])
        if is_sent:
            self.problem = None
            outbox.delivered(message)
        elif self.problem is None:
            self.problem = f"Messages to {self.label} are not getting through. They are being tried again."
            _log.warning("%s", self.problem)
        return is_sent


def _body_of(lines: list[str]) -> str:
    shown: list[str] = []
    for line in lines:
        if shown and sum(map(len, shown)) + len(line) > _BODY_CHARACTERS:
            break
        shown.append(line[:_BODY_CHARACTERS])
    more = [f"And {counted(len(lines) - len(shown), 'more line')}."] if len(shown) < len(lines) else []
    return "\n".join([*shown, *more])


def _packed(files: dict[str, bytes]) -> dict[str, bytes]:
    if len(files) <= _FILES_BEFORE_ZIPPING:
        return files
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return {"reports.zip": buffer.getvalue()}
