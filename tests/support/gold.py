"""Short ways to write MCX messages, and an engine to feed them to. A GOLD lot at 1,00,000 is worth a crore."""

import datetime as dt
import json

from slabwatch.margin.loading import load_rulebook
from support.naive_checks import Engine

MONDAY, TUESDAY, WEDNESDAY = "2026-06-08", "2026-06-09", "2026-06-10"
EXPIRY = "2026-08-05"


def account(codes):
    """`A` is CM1/CM1/A."""
    return dict(zip(("cm", "tm", "client"), ["CM1", "CM1", *codes.split("/")][-3:], strict=True))


def _contract(kind, date, more):
    return {"type": kind, "date": date, "symbol": "GOLD", "expiry": EXPIRY} | more


def trade(name, lots, buy=None, sell=None, date=MONDAY, **more):
    sides = {side: account(codes) for side, codes in (("buy", buy), ("sell", sell)) if codes}
    return _contract("trade", date, {"id": name, "lots": lots, "price": "100000", **sides, **more})


def position(codes, lots, basis="closing", date=MONDAY, **more):
    return _contract("position", date, {"account": account(codes), "lots": lots, "basis": basis, **more})


def complete(basis="closing", date=MONDAY, **more):
    return {"type": "positions_complete", "date": date, "cm": "CM1", "basis": basis, **more}


def no_trades(date=MONDAY):
    return {"type": "no_trades", "date": date}


def rest_of_mcx(date=MONDAY, expiry=EXPIRY):
    """Enough of a bhavcopy to show that it is the whole exchange's."""
    symbols = ("GOLDM", "SILVER", "SILVERM", "CRUDEOIL", "CRUDEOILM", "NATURALGAS", "COPPER")
    return [quote(0, date, symbol=symbol, expiry=expiry) for symbol in symbols]


def quote(open_interest=1000, date=MONDAY, **more):
    return _contract("quote", date, {"price": "100000", "open_interest": open_interest, "closing": True, **more})


def hedge(codes, date=MONDAY, **more):
    return {"type": "hedge_code", "date": date, "commodity": "GOLD", "account": account(codes), **more}


def collateral(amount, date=MONDAY, cm="CM1", **more):
    return {"type": "collateral", "date": date, "cm": cm, "amount": amount, **more}


class Gold(Engine):
    """A few messages are never a whole night, so the causes that say so are accepted unless it is `strict`."""

    def __init__(self, *messages, market_oi="feed", rules="mcxccl", strict=False):
        super().__init__(load_rulebook(rules), market_oi)
        self.excused = [] if strict else ["missing-input", "partial-market"]
        self.feed(*messages)

    def answer(self, date=MONDAY, accept=(), revise=False):
        return self.memory.close(dt.date.fromisoformat(date), [*accept, *self.excused], revise)

    def causes(self, date=MONDAY, **how):
        return {refusal.cause: refusal.message for refusal in self.answer(date, **how).refusals}

    def final(self, date=MONDAY, **how):
        answer = self.answer(date, **how)
        assert answer.final, answer.refusals
        return answer.final

    def take(self, topic):
        return [json.loads(message) for message in self.memory.take(topic)]


def amounts(final):
    return {charge.client or charge.cm: charge.amount for charge in final.charges}
