"""Every check. The close, the live marks, `status`, the console's banners and the manual's table come from here."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Final, NamedTuple

from slabwatch.engine.checks import doubts
from slabwatch.engine.checks.doubts import Finder, as_found, if_money_moves
from slabwatch.engine.checks.evidence import Doubt, Evidence
from slabwatch.engine.checks.findings import listed
from slabwatch.schemas.journal import Refusal
from slabwatch.schemas.numbers import in_crore, money
from slabwatch.schemas.tables import Finding


@dataclass(frozen=True)
class Check:
    """`says` names nobody, so any member may read it. With no `cause`, the check warns and refuses nothing.

    One that `marks` makes the live figures provisional. The others are about a close, or are marked by the market's own
    doubts. `since` is the first format of the journal whose reports have its evidence.
    """

    name: str
    cause: str | None
    says: str
    remedy: str
    find: Finder
    marks: bool = False
    since: int = 1

    @property
    def sentence(self) -> str:
        return self.says[0].upper() + self.says[1:]


class Found(NamedTuple):
    check: Check
    doubt: Doubt

    @property
    def told(self) -> str:
        return f"{self.check.says}: {listed(self.doubt.finding)}"

    @property
    def stake(self) -> str:
        """A sentence with a space after it, or nothing where no money is known to be at stake."""
        if not self.doubt.at_stake:
            return ""
        return f"{in_crore(self.doubt.at_stake)} {'is at stake' if self.doubt.is_measured else 'rests on it'}. "


CHECKS: Final = (
    Check(
        "unclosed",
        "open-day",
        "an earlier day is still open",
        "Days close in date order, so close it first or, if its date is a mistake, drop it with "
        "`slabwatch discard DATE`",
        as_found("open-day"),
    ),
    Check(
        "no-rules",
        "no-rules",
        "the day is before the first version of the rules",
        "To use that version on an earlier day, pin it by that name",
        doubts.no_rules,
    ),
    Check(
        "stale-quotes",
        "stale-quotes",
        "closing quotes are missing",
        "Send the day's closing prices and OI (to withdraw a contract that does not exist, cancel its trades, state "
        "its positions as 0 and quote it with an open_interest of 0)",
        as_found("stale-quotes"),
    ),
    Check(
        "stale-elsewhere",
        "stale-quotes",
        "closing quotes are missing from the exchange's total, which decides a 5% test",
        "Send the whole exchange's closing prices and OI",
        doubts.stale_elsewhere,
    ),
    Check(
        "unbalanced",
        "unbalanced",
        "longs and shorts differ",
        "If the input is the whole market's, send the missing trades. If it is only a member's, market OI must be the "
        "published one: give the bhavcopy, with --market-oi feed",
        as_found("unbalanced"),
    ),
    Check(
        "rejects",
        "rejects",
        "messages were rejected",
        "Correct them and send them again (on Kafka, then record that with `slabwatch rejects --resolve`)",
        as_found("rejects"),
        marks=True,
    ),
    Check(
        "conflicts",
        "conflicts",
        "messages of the same version disagree",
        "Send a higher version or a cancel",
        as_found("conflicts"),
        marks=True,
    ),
    Check(
        "gap",
        "gap",
        "positions are carried over a trading day that was never closed",
        "Close that day, or send statements",
        doubts.gap,
        marks=True,
    ),
    Check(
        "implausible",
        "implausible",
        "quotes that change a charge are hard to believe",
        "Check them, and send the right figures",
        if_money_moves("implausible"),
    ),
    Check("empty-day", "empty-day", "the day has no message at all", "Check the date", doubts.empty_day),
    Check(
        "live-differs",
        "live-differs",
        "the live figures were wrong, which is a bug",
        "Report it, restart the workers and close again",
        doubts.live_differs,
    ),
    Check(
        "first-day",
        "missing-input",
        "the first day has trades and no positions, so what was held before it is unknown",
        "Give its position file, or the day before's with --opening",
        doubts.first_day,
        marks=True,
        since=3,
    ),
    Check(
        "no-input",
        "missing-input",
        "the day has no positions or trades, though one of the last five closes had some",
        "Give its position or trade file, even with no rows, or send a `no_trades` message",
        doubts.no_input,
    ),
    Check(
        "absent-member",
        "missing-input",
        "a trading member that held something is absent from the closing positions",
        "Give the whole position file or, if it is flat, a row of zero",
        doubts.absent_members,
    ),
    Check(
        "absent-client",
        "missing-input",
        "a charged client is absent from a complete list of positions",
        "Give the whole position file or, if it is flat, a row of zero",
        if_money_moves("absent-client"),
    ),
    Check(
        "differs",
        "missing-input",
        "closing positions are not the opening ones plus the day's trades",
        "Give the rest of the trades, the right positions, or the clearing corporation's own position file",
        if_money_moves("differs"),
    ),
    Check(
        "devolved",
        "missing-input",
        "options expired in the money, and nothing since shows the futures that they became",
        "Give a position file from their expiry on, or the trades that they devolved into",
        if_money_moves("devolved"),
        marks=True,
    ),
    Check(
        "participant",
        "missing-input",
        "a custodial participant confirmed a trade, and nothing shows who clears for it",
        "Give the clearing member's position file, or a statement of the participant's position",
        if_money_moves("participant"),
        marks=True,
    ),
    Check(
        "traded-after-expiry",
        "missing-input",
        "trades are in contracts that had already expired, and count nowhere",
        "Cancel them and send them with the right expiry, or give the closing positions",
        if_money_moves("traded-after-expiry"),
    ),
    Check(
        "oi-differs",
        "missing-input",
        "the book's OI is not the published closing OI",
        "Send the missing positions or, if the input is only a member's, use --market-oi feed",
        if_money_moves("oi-differs"),
    ),
    Check(
        "over-market",
        "partial-market",
        "more is held than market OI",
        "Check the positions' unit and the published OI",
        doubts.over_market,
    ),
    Check(
        "missing-variant",
        "partial-market",
        "only one of a commodity's products has ever been quoted, so its market OI may be short",
        "Give the whole bhavcopy, or quote another product, even with an OI of 0",
        doubts.missing_variants,
        marks=True,
        since=3,
    ),
    Check(
        "unknown-variant",
        "partial-market",
        "a symbol that the rulebook lacks has OI, and may be one of a commodity's products",
        "Add it to the rulebook, and send its quotes again",
        doubts.unknown_variants,
        marks=True,
    ),
    Check(
        "partial-exchange",
        "partial-market",
        "eligibility rests on the 5% test, and the quotes are not the whole exchange's",
        "Give the whole bhavcopy",
        doubts.partial_exchange,
        marks=True,
        since=3,
    ),
    Check(
        "expired-rules",
        "old-rules",
        "the thresholds have probably been revised, and a charge turns on one",
        "Add the latest circular to the rulebook or, if this one still stands, give its version a later `valid_until`",
        doubts.expired_rules,
        marks=True,
        since=3,
    ),
    Check(
        "earlier-rules",
        "old-rules",
        "the rules have gone back to an older circular, or from your own to shipped ones",
        "Use the rules of the last close",
        doubts.earlier_rules,
        marks=True,
    ),
    Check(
        "estimated-holiday",
        "old-rules",
        "the applies-to day rests on a holiday that is only estimated",
        "Add the exchange's list of holidays to the rulebook",
        doubts.estimated_holiday,
        marks=True,
        since=3,
    ),
    Check(
        "late",
        "late",
        "what came after the last close changes its charges",
        "Revise that day: with `close --revise` on Kafka, and with `run --add` in a folder",
        doubts.late,
        since=3,
    ),
    Check(
        "lost-records",
        "lost-records",
        "Kafka has lost messages that it had acknowledged",
        "Send everything since then again",
        as_found("lost-records"),
        marks=True,
    ),
    Check(
        "lost-correction",
        None,
        "a later closing quote or statement lost to a higher version",
        "If it is right, send it again with the version that is named",
        as_found("lost-correction"),
        marks=True,
    ),
    Check(
        "unknown",
        None,
        "nothing is charged where nothing is known, which is not Nil",
        "It follows from accepting `stale-quotes`. Send the quotes, and revise the day",
        as_found("unknown"),
    ),
    Check(
        "never-quoted",
        None,
        "contracts have never had a quoted price or OI",
        "It follows from accepting `stale-quotes`. Send the quotes, and revise the day",
        as_found("never-quoted"),
    ),
)
CHECK_NAMED: Final = {check.name: check for check in CHECKS}
_NEVER_ACCEPTED: Final = ("open-day", "no-rules")
# Those that `--accept` takes.
CAUSES: Final = tuple(
    dict.fromkeys(check.cause for check in CHECKS if check.cause and check.cause not in _NEVER_ACCEPTED)
)


def found_in(evidence: Evidence, checks: Collection[Check] = CHECKS) -> list[Found]:
    return [Found(check, doubt) for check in checks if (doubt := check.find(evidence))]


def refusals_of(found: list[Found], accept: Collection[str]) -> list[Refusal]:
    """One for each cause. One that cannot be accepted comes alone, since the others may only follow from it."""
    for each in found:
        if each.check.cause in _NEVER_ACCEPTED:
            remedy = each.check.remedy.replace("DATE", each.doubt.finding.examples[0])
            return [Refusal(each.check.cause, f"{each.told}. {remedy}.")]
    refusals = []
    for cause in CAUSES:
        if cause not in accept and (some := [each for each in found if each.check.cause == cause]):
            text = ". Also, ".join(f"{each.told}. {each.stake}{each.check.remedy}" for each in some)
            at_stake = max(each.doubt.at_stake for each in some)
            stake, told = money(at_stake) if at_stake else None, ". ".join(each.told for each in some)
            refusals.append(Refusal(cause, f"{text}, or use --accept {cause}.", stake, told))
    return refusals


def is_refused_anyway(findings: Mapping[str, Finding], accept: Collection[str]) -> bool:
    """Whether one partition's findings refuse the close, whatever the others report."""
    return any(cause in findings and cause not in accept for cause in ("open-day", *CAUSES))


def needs_attention(warnings: Iterable[str]) -> bool:
    """The finals of earlier releases also have some that said the same every night, and that no check stands for."""
    parts = (warning.partition(":") for warning in warnings)
    return any(name in CHECK_NAMED for name, _, _ in parts)
