"""A final from a few positions, for tests of what is made from one."""

from support.naive_checks import Engine

DATE = "2026-12-21"
EXPIRY = "2027-02-05"


def position(account, symbol, lots, expiry=EXPIRY, date=DATE):
    codes = dict(zip(("cm", "tm", "client"), account, strict=True))
    about = {"date": date, "symbol": symbol, "expiry": expiry}
    return {"type": "position", **about, "account": codes, "lots": lots, "basis": "closing"}


def closing_quote(symbol, price, open_interest=None, expiry=EXPIRY, date=DATE):
    about = {"date": date, "symbol": symbol, "expiry": expiry}
    return {"type": "quote", **about, "price": price, "open_interest": open_interest, "closing": True}


def final_of(rulebook, *messages):
    engine = Engine(rulebook, "feed")
    engine.feed(*messages)
    return engine.close(messages[0])
