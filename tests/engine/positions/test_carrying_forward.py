"""A close leaves an account's settled trades to be added up by its next one, unless it must do that itself."""

import datetime as dt
import json

from support.gold import MONDAY, TUESDAY, WEDNESDAY, Gold, complete, position, quote, trade

_WEEK = [MONDAY, TUESDAY, WEDNESDAY, "2026-06-11", "2026-06-12"]
_EARLIER = "earlier"


def _moves(gold, client):
    row = gold.memory.tables()["clients:GOLD"].get(f"CM1\tCM1\t{client}")
    moves = [] if row is None else json.loads(row)["moves"]
    days = [str(dt.datetime.strptime(str(at // 10), "%Y%m%d").date()) if at else _EARLIER for at in moves[::3]]
    return dict(zip(days, moves[2::3], strict=True))


def _close(gold, date, *messages):
    gold.feed(*messages, quote(30_000, date))
    gold.final(date)


def test_a_close_rewrites_no_account_that_only_traded():
    gold = Gold()
    _close(gold, MONDAY, trade("M", 5, buy="A"))
    gold.feed(trade("T", 2, buy="A", date=TUESDAY))
    gold.memory.books.changes()
    _close(gold, TUESDAY)
    assert not gold.memory.books.changes().written.get("clients:GOLD")
    assert _moves(gold, "A") == {MONDAY: 5, TUESDAY: 2}


def test_an_account_that_trades_every_day_keeps_only_the_days_that_can_change():
    gold = Gold()
    for lots, date in enumerate(_WEEK, 1):
        _close(gold, date, trade("T", lots, buy="A", date=date))
    assert _moves(gold, "A") == {_EARLIER: 1 + 2 + 3, _WEEK[3]: 4, _WEEK[4]: 5}
    gold.feed(trade("T", 9, buy="A", date=_WEEK[4], version=1))
    assert _moves(gold, "A") == {_EARLIER: 1 + 2 + 3 + 4, _WEEK[4]: 9}


def test_closes_that_were_put_off_shorten_a_long_history():
    gold = Gold(*(trade("T", lots, buy="A", date=date) for lots, date in enumerate(_WEEK, 1)))
    for date in _WEEK[:4]:
        _close(gold, date)
    assert _moves(gold, "A") == {_EARLIER: 1 + 2 + 3, _WEEK[3]: 4, _WEEK[4]: 5}


def test_a_close_adds_up_what_a_statement_or_a_list_decided_and_drops_what_is_flat():
    gold = Gold()
    traded = [trade(name, 5, buy=name) for name in ("STATED", "LISTED", "FLAT")]
    mended = [position("STATED", 7), complete(tm="CM1", client="LISTED"), trade("BACK", 5, sell="FLAT")]
    _close(gold, MONDAY, *traded, *mended)
    _close(gold, TUESDAY, trade("T", 1, buy="LISTED", date=TUESDAY))
    found = {client: _moves(gold, client) for client in ("STATED", "LISTED", "FLAT")}
    assert found == {"STATED": {_EARLIER: 7}, "LISTED": {TUESDAY: 1}, "FLAT": {}}
