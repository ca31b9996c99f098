"""`slabwatch rules import`: a circular or a list of holidays, into a rulebook file or a folder of runs."""

import sys
from pathlib import Path
from typing import IO

import click

from slabwatch.cli.options.common import EXISTING, folder_option, json_option
from slabwatch.cli.options.groups import Options
from slabwatch.cli.options.input_files import accept_option
from slabwatch.cli.printing.night import print_outcome
from slabwatch.cli.printing.output import print_each, print_json, print_steps, tell
from slabwatch.cli.printing.summary import refusal_text
from slabwatch.desk.answers import circular_steps
from slabwatch.files.circulars.document import Document
from slabwatch.files.circulars.new_commodities import Answers, OpenQuestionsError, Wanted
from slabwatch.files.circulars.proposal import Proposal
from slabwatch.files.circulars.sources import MOST_BYTES
from slabwatch.files.reading.formats.contract_lists import listed_sizes
from slabwatch.record import circulars
from slabwatch.record.checks import FOLDER_CAUSES
from slabwatch.record.folder import Folder
from slabwatch.record.outcome import Outcome
from slabwatch.schemas.errors import SlabwatchError

confirm_option = click.option(
    "--confirm", multiple=True, metavar="COMMODITY", help="Its threshold really moves so far, or it really drops out."
)


def _by_name(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter(f"expected {option.metavar}.")
    return {name.strip(): value.strip() for name, _, value in (pair.rpartition("=") for pair in pairs)}


def _answer_option(wanted: Wanted, value: str, text: str) -> Options:
    return click.option(f"--{wanted}", multiple=True, metavar=f"NAME={value}", callback=_by_name, help=text)


@click.command("import", short_help="Read a circular or a list of holidays into a rulebook.")
@click.argument("circular", type=click.File("rb"))
@click.option("--rules", "base", metavar="BASE", help="Default: what PATH has, or else the issuer's shipped rulebook.")
@click.option("--into", type=click.Path(path_type=Path), help="A rulebook file, new or not, or a folder of runs.")
@folder_option("Show what it would do to this folder's last close. Default: PATH, if that is a folder.")
@click.option("--yes", is_flag=True, help="Write it, and revise the closed days of PATH that it reaches.")
@confirm_option
@accept_option(*FOLDER_CAUSES)
@json_option
@click.option(
    "--contracts",
    multiple=True,
    type=EXISTING,
    metavar="MASTER",
    help="A broker's contract list, for the lot size of a new commodity.",
)
@_answer_option("lot", "QUANTITY", 'One lot of a new commodity, such as "PEPPER=1000 KGS".')
@_answer_option("multiplier", "NUMBER", "What its price is multiplied by, to give one lot's value.")
@_answer_option("kind", "KIND", "Whether it is agri or non-agri.")
@_answer_option("symbol", "SYMBOL", "The symbol, new or known, of one that is named in words.")
def import_circular(
    circular: IO[bytes],
    base: str | None,
    into: Path | None,
    folder: Path | None,
    yes: bool,
    confirm: tuple[str, ...],
    accept: tuple[str, ...],
    as_json: bool,
    contracts: tuple[Path, ...],
    **given: dict[str, str],
) -> None:
    """\b
    Example: slabwatch rules import circular.pdf --into out --yes

    Read a circular of MCXCCL or NCCL, or the exchange's list of holidays, from a PDF, a saved page, a table or text.
    Give - for stdin. Show each figure beside its line, what changes, and what that costs. Only --yes writes.
    """
    if yes and into is None:
        raise click.UsageError("--yes needs --into, to say which rulebook file or folder to write.")
    document = circulars.read_document(str(getattr(circular, "name", "stdin")), circular.read(MOST_BYTES + 1))
    answers = Answers(given, lambda rulebook: {size for path in contracts for size in listed_sizes(path, rulebook)})
    proposal = _proposal(document, into, base, answers, confirm, may_ask=sys.stdin.isatty() and not as_json)
    book = folder or (into if into is not None and into.is_dir() else None)
    effect = circulars.effect(proposal, Folder(book)) if book else None
    if not as_json:
        print_steps(circular_steps(proposal, effect))
        print_each("To be confirmed", map(str, proposal.unconfirmed))
    outcome, is_written = None, False
    try:
        if yes and into is not None:
            outcome = circulars.write(proposal, into, accept, tell)
            _require_revised(outcome)
            is_written = True
    finally:
        if as_json:
            print_json(_as_json(proposal, effect, outcome, is_written))
    if outcome is not None and into is not None and not as_json and (outcome.days or outcome.restated):
        print_outcome(outcome, into, as_json=False)
    if book is not None and effect is None:
        tell(f"{book} has no closed day to try it on.")
    tell(_next_step(proposal, into, is_written))
    if is_written and effect is not None and effect.reached and book != into:
        tell(f"To revise the days that it reaches: slabwatch run --add --rules {proposal.path} --out {book}")


def _proposal(
    document: Document, into: Path | None, base: str | None, answers: Answers, confirm: tuple[str, ...], may_ask: bool
) -> Proposal:
    while True:
        try:
            return circulars.difference(document, into, base, answers, confirm)
        except OpenQuestionsError as error:
            if not may_ask:
                raise
            for question in error.questions:
                answers.given[question.wanted][question.name] = click.prompt(question.text, prompt_suffix=" ", err=True)


def _require_revised(outcome: Outcome | None) -> None:
    if outcome is not None and outcome.refused_day is not None:
        raise SlabwatchError(f"{refusal_text(outcome.refused_day, outcome.refusals)}\nNothing was written.")


def _as_json(proposal: Proposal, effect: circulars.Effect | None, outcome: Outcome | None, is_written: bool) -> object:
    days = [*outcome.days, *outcome.restated] if outcome else []
    return {
        "before": proposal.base.name,
        "after": proposal.rulebook.name,
        "effective": proposal.effective,
        "figures": proposal.figures,
        "changes": proposal.changes,
        "paragraphs": [paragraph._asdict() for paragraph in proposal.paragraphs],
        "notes": proposal.notes,
        "unconfirmed": proposal.unconfirmed,
        "effect": effect,
        "written": str(proposal.path) if is_written else None,
        "revised": sorted(day.final.date for day in days if not day.unchanged),
    }


def _next_step(proposal: Proposal, into: Path | None, is_written: bool) -> str:
    if not is_written:
        flags = dict.fromkeys(f"--confirm {each.name}" for each in proposal.unconfirmed)
        return f"Nothing was written. To take it, add {' '.join([*flags, '--yes' if into else '--into PATH --yes'])}."
    if into is not None and into.is_dir():
        return f"{into} now follows {proposal.path}."
    return f"Wrote {proposal.path}. Give it to `run` as --rules, or to `rules apply`."
