"""Turns a report into trades: a new fill under its own id, and a cancel or a correction under its original's."""

from collections.abc import Callable

from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.fix import terms
from slabwatch.files.reading.formats.fix.fills import REFERENCES, Fill, FillKey, Fills, telling_tag
from slabwatch.files.reading.formats.fix.reports import Action, FixReport
from slabwatch.files.reading.tables.values import parse_code, shown
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Trade

# Each message has an id of its own in these, so there an amendment's id is never its original's.
_OF_A_MESSAGE = ("17", "571")


class Placer:
    """`id_tag` identifies a fill. `look_ahead` makes every log's fills known, wherever they stand in it."""

    def __init__(self, context: Context, fills: Fills, id_tag: str, look_ahead: Callable[[], None]) -> None:
        self._context = context
        self._fills = fills
        self.id_tag = id_tag
        self._look_ahead = look_ahead
        self._contract_of = terms.ContractSpellings(context)

    def trades(self, report: FixReport, action: Action) -> list[Trade]:
        if action is Action.NEW:
            return [self._new(report)]
        originals = self.originals(report, action) or [self._unseen_original(report)]
        if len({fill.key.id for fill in originals}) > 1 or (len(originals) > 1 and "54" in report.tags):
            raise report.error(self._naming_tag(report), f"it names {len(originals)} fills, and does not say which")
        trades = self._corrected(report, originals[0]) if action is Action.CORRECTION else []
        for fill in originals:
            self._fills.note_ids(fill, report, self.id_tag)
            if action is Action.CANCEL:
                fill.cancelled = True
                trades.append(fill.cancel())
        return trades

    def _key_of(self, report: FixReport, id_tag: str | None = None) -> FillKey:
        date, contract = terms.read_date(report), self._contract_of(report)
        trade_id = report.read(id_tag or self.id_tag, lambda text: parse_code(text, capacity.ID_CHARACTERS))
        return FillKey(date, contract, trade_id, terms.read_buys(report))

    def originals(self, report: FixReport, action: Action) -> list[Fill]:
        """The fills that it names. The rest of the logs are read first, unless one of those so far fits in full."""
        tests = self._likenesses(report)
        found = self._named(report, action, tests)
        is_the_only_one = len(found) == 1 and self.id_tag in REFERENCES.values()
        if is_the_only_one and action is not Action.NEW and all(test(found[0]) for test in tests):
            return found
        self._look_ahead()
        return self._named(report, action, tests)

    def _named(self, report: FixReport, action: Action, tests: list[Callable[[Fill], bool]]) -> list[Fill]:
        """By a reference, or else by sharing their id."""
        tags = report.tags
        for reference in filter(tags.__contains__, REFERENCES):
            named = self._fills.with_id(REFERENCES[reference], tags[reference])
            # Ids repeat between contracts, and only a correction can name a fill in another.
            named = named if action is Action.CORRECTION else list(filter(tests[0], named))
            for test in (*tests, lambda fill: fill.key.id == tags.get(self.id_tag)):
                named = list(filter(test, named)) or named
            if named:
                return named
        sharing = self._fills.with_id(self.id_tag, tags.get(self.id_tag, ""))
        return [fill for fill in sharing if all(test(fill) for test in tests)]

    def _likenesses(self, report: FixReport) -> list[Callable[[Fill], bool]]:
        """Tests of the contract, the date and the side. A cancel may leave any of them out."""
        tags = report.tags
        names_expiry = "541" in tags or "200" in tags or tags.get("55") not in self._context.rulebook.products
        contract = self._contract_of(report) if "55" in tags and names_expiry else None
        date = terms.read_date(report) if tags.keys() & {"75", "60", "52"} else None
        buys = terms.read_buys(report) if "54" in tags else None
        return [
            lambda fill: contract is None or any(key.contract == contract for key in (fill.key, *fill.left)),
            lambda fill: date in (None, fill.key.date),
            lambda fill: buys in (None, fill.key.buys),
        ]

    def _new(self, report: FixReport) -> Trade:
        key = self._key_of(report)
        trade = self._trade(report, key)
        self._require_no_standing_original(report, key)
        account = trade.buy or trade.sell
        assert account is not None
        fill, stated = self._fills.under(key, trade.exchange, account), (trade.lots, trade.price, account)
        if fill.terms is None:
            fill.terms = stated
        else:
            self._require_a_repeat(report, fill, stated)
        self._fills.note_ids(fill, report, self.id_tag)
        return trade

    def _require_a_repeat(self, report: FixReport, fill: Fill, stated: tuple[object, ...]) -> None:
        """Whoever names the tag with --fix-id says that a new report id alone makes no new fill."""
        tag = telling_tag(fill, report)
        if stated != fill.terms or (tag and not (tag == "571" and self._context.options.fix_id)):
            advice = f"Tag {tag} tells them apart: if it identifies a fill, give --fix-id {tag}"
            raise report.error(
                self.id_tag,
                f"different fills share the id {shown(fill.key.id)}, and would count as one. "
                + (advice if tag else "Name the tag that identifies a fill with --fix-id TAG"),
            )

    def _require_no_standing_original(self, report: FixReport, key: FillKey) -> None:
        """A new trade may name the cancelled one that it replaces."""
        if report.tags.keys().isdisjoint(REFERENCES):
            return
        for fill in self.originals(report, Action.NEW):
            if not fill.cancelled and fill.key.id != key.id and fill.key.buys == key.buys:
                cause = "it names an earlier fill, but the message is neither a cancel nor a correction"
                raise report.error(self._naming_tag(report), cause)

    def _corrected(self, report: FixReport, fill: Fill) -> list[Trade]:
        key = fill.key._replace(contract=self._contract_of(report), buys=terms.read_buys(report))
        trade = self._trade(report, key)
        content = f"{report.tags.get('571') or report.tags.get('34')} {trade.lots} {trade.buy} {trade.sell} {key}"
        trade.version = fill.correct(report, key, content)
        return [*map(fill.cancel, fill.left), fill.cancel() if fill.cancelled and fill.left else trade]

    def _unseen_original(self, report: FixReport) -> Fill:
        """It may be in a trade file, or have been sent before. That will do if the report gives the id it has there."""
        tag = self._naming_tag(report)
        if REFERENCES.get(tag, tag) != self.id_tag:
            raise self._unplaced(report, tag, "Give the log that has the original too")
        if tag in _OF_A_MESSAGE:
            raise report.error(next(key for key, own in REFERENCES.items() if own == tag), "it is missing")
        key, account = self._key_of(report, tag), terms.read_account(report, self._context)
        if any(fill.account == account for fill in self._fills.with_id(self.id_tag, key.id)):
            raise self._unplaced(report, tag, "The account's fill with that id has another contract, side or date")
        log, _, _ = report.place.rpartition(", row")
        self._context.hint(
            f"{log} cancels or corrects a fill that is not in it, which is taken to "
            "be in another file, or to have been sent before."
        )
        return self._fills.under(key, terms.read_exchange(report), account)

    def _naming_tag(self, report: FixReport) -> str:
        given = [tag for tag in REFERENCES if tag in report.tags]
        return next((tag for tag in given if REFERENCES[tag] == self.id_tag), given[0] if given else self.id_tag)

    def _unplaced(self, report: FixReport, tag: str, advice: str) -> SlabwatchError:
        return report.error(tag, f"the fill {shown(report.tags[tag])} that it amends cannot be found. {advice}")

    def _trade(self, report: FixReport, key: FillKey) -> Trade:
        trade = key.trade(terms.read_exchange(report), terms.read_account(report, self._context))
        trade.lots, trade.price = terms.read_lots(report, key.contract, self._context), terms.read_price(report)
        return trade
