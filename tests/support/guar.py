"""Messages in one NCDEX contract, with figures that can be checked by eye.

Market OI is 40,000 lots, and a lot is worth 1,50,000. A client pays 1,500 for each lot from 2,001 to 4,000.
"""

MONDAY, TUESDAY, WEDNESDAY, THURSDAY = "2026-06-01", "2026-06-02", "2026-06-03", "2026-06-04"
_CONTRACT = {"symbol": "GUARSEED10", "expiry": "2026-08-20"}
# A first day must say what was held before it.
FLAT = {"type": "positions_complete", "date": MONDAY, "cm": "CM1", "basis": "opening"}


def account(client, cm="CM1"):
    return {"cm": cm, "tm": cm, "client": client}


def bought(name, lots, date=MONDAY, client="A", cm="CM1", **fields):
    trade = {"type": "trade", "id": name, "date": date, **_CONTRACT, "lots": lots, "price": "3000"}
    return trade | {"buy": account(client, cm)} | fields


def closing_quote(date=MONDAY, **fields):
    quote = {"type": "quote", "date": date, **_CONTRACT, "price": "3000", "open_interest": 40_000, "closing": True}
    return quote | fields


def collateral(cm, amount, date=MONDAY):
    return {"type": "collateral", "date": date, "cm": cm, "amount": amount}


def blocked(final):
    return {block["cm"]: block["amount"] for block in final["blocks"]}
