"""Results go to stdout and messages to stderr. Users' text is never read as markup."""

import contextlib
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar

import click
import msgspec
from rich import box
from rich.console import Console
from rich.table import Table

from slabwatch.desk.words import Step

_WIDTH_WHEN_PIPED = 240
_PROGRESS_LINE_SECONDS = 5
_most_columns: ContextVar[int | None] = ContextVar("most_columns", default=None)


def terminal(stderr: bool = False) -> Console:
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _WIDTH_WHEN_PIPED
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)
    console.width = min(console.width, _most_columns.get() or console.width)
    return console


@contextlib.contextmanager
def fitted_to(columns: int) -> Iterator[None]:
    """Within it, tables and what `say` prints are no wider."""
    before = _most_columns.set(columns)
    try:
        yield
    finally:
        _most_columns.reset(before)


def say(text: str, bold: bool = False) -> None:
    columns = _most_columns.get()
    click.secho(textwrap.fill(text, columns, break_on_hyphens=False) if columns else text, bold=bold)


def tell(message: str) -> None:
    click.echo(message, err=True)


@contextlib.contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None]]:
    """Gives a function to call with what is being done: a spinner on a terminal, and a line now and then in a log."""
    told_at = time.monotonic()

    def now_and_then(step: str) -> None:
        nonlocal told_at
        if time.monotonic() - told_at > _PROGRESS_LINE_SECONDS:
            told_at = time.monotonic()
            tell(f"{step}.")

    with terminal(stderr=True).status(doing) as spinner:
        yield spinner.update if sys.stderr.isatty() else now_and_then


@contextlib.contextmanager
def progress_bar(label: str, total: int | None) -> Iterator[Callable[[int], None] | None]:
    """Gives a function to call with how much is done so far, or None where stderr is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.progress import Progress

    with Progress(console=terminal(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


def print_headline(text: str, age: str, bold: bool = False) -> None:
    say(f"{text.removesuffix('.')}. {age}" if age else text, bold=bold)


def print_json(result: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(msgspec.to_builtins(result, str_keys=True))))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A heading that starts with '>' is aligned right. Cells fold rather than lose digits."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading.removeprefix(">"), justify="right" if heading[:1] == ">" else "left", overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else str(cell) for cell in row))
    console = terminal()
    console.print(f"\n{title}", style="bold")
    console.print(table)


def print_each(label: str, texts: Iterable[str]) -> None:
    for text in texts:
        say(f"{label}: {text}")


def print_lists(lists: Mapping[str, Sequence[str]]) -> None:
    """A line for each that is not empty."""
    for label, names in lists.items():
        if names:
            click.echo(f"{label}: {', '.join(names)}")


def print_facts(facts: Mapping[str, object]) -> None:
    """In two columns. A fact that is empty is left out."""
    for label, text in facts.items():
        if text:
            click.echo(f"{label:<15}{text}")


def printable(text: str) -> str:
    """What others wrote must not drive the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def print_steps(steps: Iterable[Step], numbered: bool = False) -> None:
    for number, step in enumerate(steps, 1):
        title = f"{number}. {step.title}" if numbered else step.title
        if step.rows:
            print_table(title, step.headings, step.rows)
        else:
            click.secho(f"\n{title}", bold=True)
        for sentence in step.text:
            click.echo(printable(sentence))
