"""Clients' blocks and calls, worked out day by day from finals and messages as they are written."""

from fractions import Fraction

from support.naive_rules import applies_to, in_rupees


def account_of(row):
    return row["cm"], row.get("tm"), row.get("client")


def _paise(amount):
    return int(Fraction(amount) * 100)


def owed_in(final):
    """By account."""
    paise = {}
    for charge in final["charges"]:
        if charge["client"] is not None:
            paise[account_of(charge)] = paise.get(account_of(charge), 0) + _paise(charge["amount"])
    return {account: in_rupees(total) for account, total in sorted(paise.items())}


def calls(rulebook, finals, collateral):
    """`finals` are in date order, and the messages of `collateral` in the order in which they came."""
    rows = []
    for final in finals:
        days = [final["date"]]
        while len(days) <= 5:
            days.append(applies_to(rulebook, days[-1]))
        for account, amount in owed_in(final).items():
            stated = {each["date"]: _paise(each["amount"]) for each in collateral if account_of(each) == account}
            looked_at = [days[0], *(day for day in stated if days[0] < day <= days[2])]
            dates = [max((each for each in stated if each <= day), default=None) for day in looked_at]
            held = max((stated[date] for date in dates if date), default=None)
            row = dict(zip(("cm", "tm", "client"), account, strict=True))
            row |= {"date": days[0], "amount": amount, "collect_by": days[2], "report_by": days[5], "penalty": None}
            rows.append(row | _standing(row, held, finals[-1]["date"], rows))
    return rows


def _standing(row, held, last_closed, earlier):
    if held is None:
        return {"collateral": None, "shortfall": None, "state": "unknown"}
    short = max(_paise(row["amount"]) - held, 0)
    found = {"collateral": in_rupees(held), "shortfall": in_rupees(short)}
    if not short or last_closed < row["collect_by"]:
        return found | {"state": "due" if short else "covered"}
    own = [each for each in earlier if account_of(each) == account_of(row) and each["state"] == "overdue"]
    percent = Fraction(1, 2) if short < 100_000_00 and short * 10 < _paise(row["amount"]) else 1
    if len([each for each in own if each["date"][:7] == row["date"][:7]]) >= 3:
        percent = 5
    return found | {"state": "overdue", "penalty": in_rupees(int(short * Fraction(percent) / 100 + Fraction(1, 2)))}
