"""The logs of the long-running commands, on stderr, as text or as JSON."""

import datetime as dt
import logging
import threading

import click
import msgspec

from slabwatch.cli.options.settings import setting

# Their warnings and errors are retries, and what comes of those is reported by slabwatch itself.
_LIBRARIES = ("aiokafka", "faust", "mode", "asyncio")


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return msgspec.json.encode(line).decode()


def quiet_libraries() -> None:
    for name in _LIBRARIES:
        logging.getLogger(name).setLevel(logging.CRITICAL)


def _start_logging(_: click.Context, __: click.Parameter, style: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if style == "json" else logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("slabwatch").setLevel(logging.INFO)
    # Faust's thread ends in an exception if it is stopped while Kafka is away.
    threading.excepthook = lambda ended: logging.getLogger("faust").error("A thread ended", exc_info=ended.exc_value)
    if style == "debug":
        for name in _LIBRARIES:
            logging.getLogger(name).setLevel(logging.INFO)


log_option = setting(
    "--log-format",
    type=click.Choice(["text", "json", "debug"]),
    default="text",
    callback=_start_logging,
    expose_value=False,
    help="debug is text, with the Kafka libraries' own messages.",
)
