"""Turns a report into legs: a new fill under its own id, and a cancel or a correction under its original's."""

from collections.abc import Callable

from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.context import Context
from slabwatch.files.reading.formats.contracts import contract_reader
from slabwatch.files.reading.formats.fix.fills import Fill, FillKey, Fills, Leg
from slabwatch.files.reading.formats.fix.reports import Action, Report
from slabwatch.files.reading.formats.quantities import Quantities
from slabwatch.files.reading.tables.headings import ACCOUNT
from slabwatch.files.reading.tables.table import Table
from slabwatch.files.reading.tables.values import shown
from slabwatch.schemas import capacity
from slabwatch.schemas.numbers import plain

# The tag by which an amendment names its original, and the tag that the original had that id in.
_REFERENCES = {"572": "571", "19": "17", "1126": "1003", "881": "818"}
# Each message has an id of its own in these, so there an amendment's id is never its original's.
_OF_A_MESSAGE = {"17": "19", "571": "572"}


class Placer:
    """`id_tag` identifies a fill. `look_ahead` makes every log's fills known, wherever they stand in it."""

    def __init__(self, table: Table, context: Context, fills: Fills, look_ahead: Callable[[], None]) -> None:
        self.id_tag = ""
        self._context = context
        self._fills = fills
        self._look_ahead = look_ahead
        self._date_of = fields.date_reader(table, context)
        self._contract_of = contract_reader(table, context, self._date_of)
        self._account_of = table.remembering(ACCOUNT, lambda row: fields.read_key(row, context))
        quantities = Quantities(table, context, self._contract_of, ["lots_quantity"])
        self._lots_of = table.remembering(quantities.fields, lambda row: quantities.lots(row, "lots_quantity"))
        self._price_of = table.remembering(["price"], lambda row: plain(row.number("price")))

    def legs(self, report: Report) -> list[Leg]:
        if report.action is Action.NEW:
            return [self._new(report)]
        originals = self.originals(report) or [self._unseen_original(report)]
        if len({fill.key.id for fill in originals}) > 1 or (len(originals) > 1 and "54" in report.tags):
            raise report.error(self._naming_tag(report), f"it names {len(originals)} fills, and does not say which")
        legs = self._corrected(report, originals[0]) if report.action is Action.CORRECTION else []
        for fill in originals:
            self._fills.note_ids(fill, report, self.id_tag)
            if report.action is Action.CANCEL:
                fill.cancelled = True
                legs.append(fill.cancel())
        return legs

    def originals(self, report: Report) -> list[Fill]:
        """The fills that it names. The rest of the logs are read first, unless one of those so far fits in full."""
        tests = self._likenesses(report)
        found = self._named(report, tests)
        is_the_only_one = len(found) == 1 and self.id_tag in _REFERENCES.values()
        if is_the_only_one and report.action is not Action.NEW and all(test(found[0]) for test in tests):
            return found
        self._look_ahead()
        return self._named(report, tests)

    def _named(self, report: Report, tests: list[Callable[[Fill], bool]]) -> list[Fill]:
        """By a reference, or else by sharing their id."""
        tags = report.tags
        for reference in filter(tags.__contains__, _REFERENCES):
            named = self._fills.by_id[_REFERENCES[reference], tags[reference]]
            # Ids repeat between contracts, and only a correction can name a fill in another.
            named = list(named if report.action is Action.CORRECTION else filter(tests[0], named))
            for test in (*tests, lambda fill: fill.key.id == tags.get(self.id_tag)):
                named = list(filter(test, named)) or named
            if named:
                return named
        sharing = self._fills.by_id[self.id_tag, report.text(self.id_tag)]
        return [fill for fill in sharing if all(test(fill) for test in tests)]

    def _likenesses(self, report: Report) -> list[Callable[[Fill], bool]]:
        """Tests of the contract, the date and the side. A cancel may leave any of them out."""
        names_expiry = report.text("expiry") or report.text("symbol") not in self._context.rulebook.products
        date = self._date_of(report) if report.text("date") else None
        contract = self._contract_of(report) if report.text("symbol") and names_expiry else None
        buys = report.buys() if "54" in report.tags else None
        return [
            lambda fill: contract is None or any(key.contract == contract for key in (fill.key, *fill.left)),
            lambda fill: date in (None, fill.key.date),
            lambda fill: buys in (None, fill.key.buys),
        ]

    def _new(self, report: Report) -> Leg:
        key, figures = self._key_of(report, self.id_tag), self._figures(report)
        # A new trade may name the cancelled one that it replaces.
        for named in () if report.tags.keys().isdisjoint(_REFERENCES) else self.originals(report):
            if not named.cancelled and named.key.id != key.id and named.key.buys == key.buys:
                cause = "it names an earlier fill, but the message is neither a cancel nor a correction"
                raise report.error(self._naming_tag(report), cause)
        account, lots, price = figures
        fill = self._fills.by_key.setdefault(key, Fill(key, report.exchange, account))
        if fill.figures is None:
            fill.figures = figures
        else:
            self._require_a_repeat(report, fill, figures)
        self._fills.note_ids(fill, report, self.id_tag)
        return key.leg(report.exchange, account, lots, price)

    def _require_a_repeat(self, report: Report, fill: Fill, figures: tuple[object, ...]) -> None:
        """Whoever names the tag with --fix-id says that a new report id alone makes no new fill."""
        tag = fill.telling_tag(report)
        if figures != fill.figures or (tag and not (tag == "571" and self._context.options.fix_id)):
            advice = f"Tag {tag} tells them apart: if it identifies a fill, give --fix-id {tag}"
            raise report.error(
                self.id_tag,
                f"different fills share the id {shown(fill.key.id)}, and would count as one. "
                + (advice if tag else "Name the tag that identifies a fill with --fix-id TAG"),
            )

    def _corrected(self, report: Report, fill: Fill) -> list[Leg]:
        key = fill.key._replace(contract=self._contract_of(report), buys=report.buys())
        account, lots, price = self._figures(report)
        content = fill, report.time(), report.text("571") or report.text("34"), lots, account, key
        if content not in self._fills.versions:
            self._fills.versions[content] = fill.correct(report, key)
        leg = key.leg(report.exchange, account, lots, price, self._fills.versions[content])
        return [*map(fill.cancel, fill.left), fill.cancel() if fill.cancelled and fill.left else leg]

    def _unseen_original(self, report: Report) -> Fill:
        """It may be in a trade file, or have been sent before. That will do if the report gives the id it has there."""
        tag = self._naming_tag(report)
        unplaced = f"the fill {shown(report.text(tag))} that it amends cannot be found"
        if _REFERENCES.get(tag, tag) != self.id_tag:
            raise report.error(tag, f"{unplaced}. Give the log that has the original too")
        if tag in _OF_A_MESSAGE:
            raise report.error(_OF_A_MESSAGE[tag], "it is missing")
        key, account = self._key_of(report, tag), self._account_of(report)
        if any(fill.account == account for fill in self._fills.by_id[self.id_tag, key.id]):
            raise report.error(tag, f"{unplaced}. The account's fill with that id has another contract, side or date")
        self._context.hint(
            f"{report.table.name} cancels or corrects a fill that is not in it, which is taken to "
            "be in another file, or to have been sent before."
        )
        return self._fills.by_key.setdefault(key, Fill(key, report.exchange, account))

    def _naming_tag(self, report: Report) -> str:
        given = [tag for tag in _REFERENCES if tag in report.tags]
        return next((tag for tag in given if _REFERENCES[tag] == self.id_tag), given[0] if given else self.id_tag)

    def _key_of(self, report: Report, id_tag: str) -> FillKey:
        date, contract = self._date_of(report), self._contract_of(report)
        return FillKey(date, contract, report.code(id_tag, capacity.ID_CHARACTERS), report.buys())

    def _figures(self, report: Report) -> tuple[str, int, str]:
        """Its account, lots and price."""
        if (lots := self._lots_of(report)) == 0:
            raise report.error("lots_quantity", "it must be above zero")
        return self._account_of(report), lots, self._price_of(report)
