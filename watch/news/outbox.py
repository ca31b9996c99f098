"""Messages that are still to be delivered, and what has been told. Both outlast a restart."""

import contextlib
import datetime as dt
import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec
from msgspec import Struct

from slabwatch.desk.scope import EVERYONE, Scope
from slabwatch.files.storage.atomic import write_whole
from slabwatch.record import layout
from slabwatch.record.formats import read_stored
from slabwatch.schemas.watch import WATCH_FORMAT
from slabwatch.watch.settings import Subject

_DIGESTED: tuple[Subject, ...] = ("slab", "limit", "shortfall")
_LONGEST_GATHERS = 10
_TOLD_DAYS = dt.timedelta(days=90)
_log = logging.getLogger(__name__)


class Letter(Struct, frozen=True):
    """`headline` ends its title. `revision` is that of the final whose reports go with it."""

    lines: list[str]
    headline: str = ""
    revision: int | None = None


@dataclass(frozen=True)
class News:
    """It is told once for its day and `subject`, and again at a greater `rank`. With no `letter`, it is others'."""

    kind: Subject
    date: dt.date
    subject: str
    letter: Callable[[Scope], Letter | None]
    rank: int = 1

    @property
    def key(self) -> str:
        return f"{self.kind} {self.subject}"


class Message(Struct, kw_only=True):
    """Times are in Unix seconds. It takes more lines until `send_at`, if it is a digest."""

    recipient: str
    kind: Subject
    date: dt.date
    letter: Letter
    made_at: float
    send_at: float
    attempts: int = 0


class _Stored(Struct, kw_only=True):
    format: int = WATCH_FORMAT
    messages: list[Message] = []
    told: dict[dt.date, dict[str, int]] = {}
    finals: dict[dt.date, int] | None = None


class Audience(Struct, frozen=True):
    """`name` tells a recipient from the others with no secret."""

    name: str
    scope: Scope
    about: Sequence[Subject] | None


class Outbox:
    """`finals` has the revisions that were told, or is None in a new folder. Any thread may call it."""

    def __init__(self, out: Path, audiences: Sequence[Audience], gather: float) -> None:
        self._path, self._audiences, self._gather = out / layout.WATCH / "outbox.json", audiences, gather
        self._stored = read_stored(self._path, _Stored, WATCH_FORMAT) or _Stored()
        self._lock = threading.Lock()

    @property
    def finals(self) -> dict[dt.date, int] | None:
        return self._stored.finals

    def has_told(self, news: News) -> bool:
        """On any day."""
        return any(news.key in told for told in self._stored.told.values())

    def tell(self, news: Iterable[News], finals: dict[dt.date, int] | None = None) -> None:
        with self._lock:
            stored, has_changed = self._stored, finals is not None
            for each in news:
                told, key = stored.told.setdefault(each.date, {}), each.key
                if each.rank > told.get(key, 0):
                    self._post(each)
                    told[key], has_changed = each.rank, True
            if finals is not None:
                stored.finals, oldest = finals, max(finals, default=dt.date.min + _TOLD_DAYS) - _TOLD_DAYS
                stored.told = {day: told for day, told in stored.told.items() if day >= oldest}
                stored.messages = [each for each in stored.messages if each.date >= oldest or self._is_wanted(each)]
            if has_changed:
                self._save()

    def waiting(self) -> list[Message]:
        return list(filter(self._is_wanted, self._stored.messages))

    def begin(self, recipient: str, by: float) -> Message | None:
        """The first that is due by then. It takes no more lines."""
        with self._lock:
            own = (each for each in self._stored.messages if each.recipient == recipient)
            message = next((each for each in own if each.send_at <= by), None)
            if message:
                message.attempts += 1
            return message

    def delivered(self, message: Message) -> None:
        """A full disk must not end the caller's thread. The next change saves this too."""
        with self._lock, contextlib.suppress(OSError):
            self._stored.messages = [each for each in self._stored.messages if each is not message]
            self._save()

    def _post(self, news: News) -> None:
        if whole := news.letter(EVERYONE):
            title = ", ".join(filter(None, [f"{news.kind}: {news.date}", whole.headline]))
            _log.info("%s. %s", title, " ".join(whole.lines))
        for audience in self._audiences:
            letter = news.letter(audience.scope) if audience.about is None or news.kind in audience.about else None
            if letter:
                self._add(audience.name, news, letter)

    def _add(self, recipient: str, news: News, letter: Letter) -> None:
        now = time.time()
        send_at = now + self._gather if news.kind in _DIGESTED else now
        for each in (each for each in self._stored.messages if each.kind in _DIGESTED and not each.attempts):
            if (each.recipient, each.kind, each.date) == (recipient, news.kind, news.date):
                each.letter.lines.extend(letter.lines)
                each.send_at = min(send_at, each.made_at + _LONGEST_GATHERS * self._gather)
                return
        message = Message(
            recipient=recipient, kind=news.kind, date=news.date, letter=letter, made_at=now, send_at=send_at
        )
        self._stored.messages.append(message)

    def _is_wanted(self, message: Message) -> bool:
        """One for a recipient who has left the settings is kept for a while, as that may be a slip."""
        return any(each.name == message.recipient for each in self._audiences)

    def _save(self) -> None:
        write_whole(self._path, msgspec.json.encode(self._stored))
