"""The sharing of a member's own charge, as a table."""

from slabwatch.desk.explain.explanation import Explanation
from slabwatch.files.reports.csv_reports import as_csv, as_text

_FIELDS = ("date", "commodity", "level", "cm", "tm", "client", "side", "open_interest", "unit", "fraction", "amount")


def sharing_csv(explanation: Explanation) -> bytes:
    """In each commodity, the rows of either level add up to the member's amount."""
    rows = [
        (
            *(str(explanation.date), each.commodity, level),
            *(as_text(code or "") for code in (share.cm, share.tm, share.client)),
            *(sharing.side, share.open_interest, sharing.unit, share.fraction, share.amount),
            "provisional" if each.provisional else "",
        )
        for each in explanation.commodities
        if (sharing := each.sharing)
        for level, shares in (("trading_member", sharing.trading_members), ("client", sharing.clients))
        for share in shares
    ]
    return as_csv([(*_FIELDS, "doubt"), *rows])
