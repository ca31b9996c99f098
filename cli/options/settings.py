"""Settings, from flags, then SLABWATCH_* variables, then a TOML file."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

import click

from slabwatch.cli.options.groups import Flags, Options, gathered, take
from slabwatch.streams.settings import Installation, KafkaSecurity

_REDIS = "redis://127.0.0.1:6379"
_PROTOCOLS = ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"]
_MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]
_PEM = click.Path(exists=True, dir_okay=False)
_FILE_KEYS = {
    *("kafka", "redis", "prefix", "rules", "market_oi", "log_format", "metrics_host", "metrics_port"),
    *("kafka_protocol", "kafka_mechanism", "kafka_username", "kafka_password"),
    *("kafka_ca", "kafka_certificate", "kafka_key"),
    *("console_host", "console_port", "console_token", "console_tokens", "console_certificate", "console_key"),
    *("due", "notify", "sftp_known_hosts", "sftp_key", "sftp_password"),
    *("read_cm", "read_tm", "read_client", "read_quantity", "read_oi_quantity", "read_column", "read_fix_id"),
    *("read_partial", "read_settlement_prices", "read_layout"),
}


def setting(flag: str, name: str | None = None, **options: Any) -> Options:
    """A flag that can also be the variable SLABWATCH_<NAME>, or `name` in the settings file."""
    name = name or flag.removeprefix("--").replace("-", "_")
    return click.option(flag, name, envvar=f"SLABWATCH_{name.upper()}", show_envvar=True, **options)


def _read_file(context: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is None:
        return
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise click.BadParameter(f"{path} is not TOML: {error}") from None
    if unknown := sorted(set(values) - _FILE_KEYS):
        raise click.BadParameter(f"{path} has no setting {unknown[0]!r}. Expected {', '.join(sorted(_FILE_KEYS))}.")
    context.default_map = {key: _as_typed(path, key, value) for key, value in values.items()}


def _as_typed(path: Path, key: str, value: object) -> str | list[str]:
    """A setting as the text of its flag, so that it is checked as the flag is."""
    if key in ("read_layout", "notify"):
        return [json.dumps(each, default=str) for each in (value if isinstance(value, list) else [value])]
    may_repeat = key == "read_column"
    values = value if may_repeat and isinstance(value, list) else [value]
    if any(isinstance(each, list | dict) for each in values):
        expected = "a list of texts" if may_repeat else "one value, and not a list or a table"
        raise click.BadParameter(f"{path}: {key} takes {expected}.")
    return [str(each) for each in values] if may_repeat else str(value)


def _check_prefix(_: click.Context, __: click.Parameter, prefix: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", prefix):
        raise click.BadParameter("it starts Kafka topic names, so use up to 100 letters, digits, '.', '_' and '-'")
    return prefix


def _installation(flags: Flags) -> Installation:
    security = KafkaSecurity(**take(flags, "kafka_"))
    if security.protocol.startswith("SASL") and not (security.username and security.password):
        raise click.UsageError("SASL needs SLABWATCH_KAFKA_USERNAME and SLABWATCH_KAFKA_PASSWORD.")
    return Installation(flags.pop("kafka"), flags.pop("redis"), flags.pop("prefix"), security)


config_option = setting(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    callback=_read_file,
    is_eager=True,
    expose_value=False,
    help="A TOML file of settings.",
)
with_installation = gathered(
    "installation",
    _installation,
    config_option,
    setting("--kafka", default="127.0.0.1:9092", show_default=True, help="Bootstrap servers."),
    setting("--redis", default=_REDIS, help=f"A redis:// or rediss:// URL.  [default: {_REDIS}]"),
    setting("--prefix", default="slabwatch", callback=_check_prefix, help="Starts every topic, group and key."),
    setting("--kafka-protocol", default="PLAINTEXT", type=click.Choice(_PROTOCOLS), hidden=True),
    setting("--kafka-mechanism", default="PLAIN", type=click.Choice(_MECHANISMS), hidden=True),
    setting("--kafka-username", hidden=True),
    setting("--kafka-password", hidden=True),
    setting("--kafka-ca", type=_PEM, hidden=True),
    setting("--kafka-certificate", type=_PEM, hidden=True),
    setting("--kafka-key", type=_PEM, hidden=True),
)
