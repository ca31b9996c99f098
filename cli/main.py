"""The `slabwatch` command. Each subcommand is imported only when it is used, to keep start-up quick."""

import errno
import importlib
import io
import sys
from typing import Any

import click

from slabwatch.cli.audiences import COMMANDS, COMMANDS_BY_AUDIENCE
from slabwatch.cli.options.logs import quiet_libraries
from slabwatch.cli.options.repeats import refuse_repeated_flags
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.streams.kafka.facts import KAFKA_CLIENTS, NO_KAFKA_CLIENT

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _load(command_name: str) -> click.Command:
    name = command_name.replace("-", "_")
    command: click.Command = getattr(importlib.import_module(f"slabwatch.cli.commands.{name}"), name)
    return command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for audience, names in COMMANDS_BY_AUDIENCE.items():
            with formatter.section(audience):
                formatter.write_dl([(name.ljust(width), _load(name).get_short_help_str(limit=100)) for name in names])

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            refuse_repeated_flags(command, rest, ctx)
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        quiet_libraries()
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A code may have characters that the locale lacks.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except UsageError as error:
            raise click.UsageError(str(error)) from None
        except SlabwatchError as error:
            raise click.ClickException(str(error)) from None
        except ModuleNotFoundError as error:
            if error.name not in KAFKA_CLIENTS:
                raise
            raise click.ClickException(NO_KAFKA_CLIENT) from None
        except OSError as error:
            if error.filename is None and error.errno not in _DISK_FULL:
                raise
            raise click.ClickException(f"{error.filename or 'The output'}: {error.strerror}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="slabwatch")
def main() -> None:
    """\b
    Example: slabwatch run examples/day.jsonl --rules mcxccl --out out

    Concentration margin for India's commodity exchanges: live, trade by trade, and final at the close.
    """
