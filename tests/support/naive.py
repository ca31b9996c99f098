"""A slow, plain calculator to hold the engine against. It shares no logic with it, and takes the rulebook as data.

It keeps every message, and works each answer out from the very first one, in fractions.

    calculator = Calculator(rulebook, "book")
    calculator.take(message)        # a dict, as in a .jsonl file
    calculator.live().standing      # {(commodity, level, cm, tm, client): (slab, amount)}
    calculator.close("2026-12-21")  # eligible, charges and blocks, as `summary` gives them of a final
"""

from dataclasses import dataclass

from support import naive_book, naive_rules

OPENS_A_DAY = ("trade", "position", "positions_complete", "no_trades", "quote")


@dataclass(frozen=True)
class Figures:
    """`standing` has each entity with a slab. Amounts are text, to the paisa, and zero where not eligible."""

    date: str | None
    eligible: frozenset
    standing: dict

    @property
    def slabs(self):
        return {key: slab for key, (slab, _) in self.standing.items()}


class Calculator:
    def __init__(self, rulebook, market_oi):
        self.rulebook = rulebook
        self.market_oi = market_oi
        self.messages = []
        self.last_closed = ""

    def take(self, message):
        """Returns whether the message counts. It must be well formed."""
        unknown = "symbol" in message and message["symbol"] not in self.rulebook.products
        foreign = message.get("exchange", self.rulebook.exchange) != self.rulebook.exchange
        too_late = message["type"] in OPENS_A_DAY and message["date"] < self.last_closed
        too_far = message.get("expiry", "") > f"{int(message['date'][:4]) + 3}{message['date'][4:]}"
        if unknown or foreign or too_late or too_far:
            return False
        self.messages.append(message)
        return True

    def discard(self, date):
        """An open day's trades, statements and quotes were never sent."""
        if date > self.last_closed:
            self.messages = [m for m in self.messages if m["date"] != date or m["type"] not in OPENS_A_DAY]

    def days(self):
        return sorted({message["date"] for message in self.messages if message["type"] in OPENS_A_DAY})

    def open_days(self):
        return [day for day in self.days() if day > self.last_closed]

    def live(self):
        days = self.days()
        return self._figures(days[-1], closing=False) if days else Figures(None, frozenset(), {})

    def close(self, date):
        final = self.final(date)
        if date > self.last_closed:
            self._forget_lapsed_levels()
        self._lapse_idle_prices(date)
        self.last_closed = date
        return final

    def _forget_lapsed_levels(self):
        """An index level has no expiry. It lapses once two closes in a row have gone without a quote of it."""
        levels = [message for message in self.messages if message["type"] == "quote" and "expiry" not in message]
        alive = {level["symbol"] for level in levels if level["date"] >= self.last_closed}
        lapsed = [level for level in levels if level["symbol"] not in alive]
        self.messages = [message for message in self.messages if message not in lapsed]

    def _lapse_idle_prices(self, date):
        """A future's price lapses at a close with no quote of it, if nobody holds it and it has no OI."""
        day = naive_book.day_as_known(self.messages, date, self.market_oi, closing=True)
        in_use = {contract for _, contract in day.positions} | {c for c, lots in day.market_oi.items() if lots}
        about_futures = [m for m in self.messages if "expiry" in m and not m.get("option")]
        for message in about_futures:
            is_price = message["type"] == "quote" and message.get("price") is not None
            gives_oi = self.market_oi == "feed" and message.get("open_interest")
            is_news = is_price or gives_oi or message["type"] != "quote"
            if (message["date"] > date and is_news) or (message["date"] == date and is_price):
                in_use.add(naive_book.contract_of(message))
        lapsed = [m for m in about_futures if naive_book.contract_of(m) not in in_use and m["date"] <= date]
        self.messages = [m | {"lapsed": True} if m in lapsed else m for m in self.messages]

    def final(self, date):
        """What the close of `date` gives now, with every cause of refusal accepted."""
        figures = self._figures(date, closing=True)
        charges = {key: figure for key, figure in figures.standing.items() if figure[1] != "0.00"}
        paise = {}
        for (_, _, cm, _, _), (_, amount) in charges.items():
            paise[cm] = paise.get(cm, 0) + int(amount.replace(".", ""))
        return {
            "date": date,
            "applies_to": naive_rules.applies_to(self.rulebook, date),
            "eligible": sorted(figures.eligible),
            "charges": charges,
            "blocks": {cm: naive_rules.in_rupees(total) for cm, total in paise.items()},
        }

    def _figures(self, date, closing):
        day = naive_book.day_as_known(self.messages, date, self.market_oi, closing)
        eligible, standing = naive_rules.assess(self.rulebook, day)
        return Figures(date, frozenset(eligible), standing)


def finals_of(rulebook, market_oi, messages):
    """The finals that `run` makes of a file: one at each close line, and one for each day still open at its end."""
    calculator, finals = Calculator(rulebook, market_oi), []
    for message in messages:
        if message["type"] == "close":
            finals.append(calculator.close(message["date"]))
        else:
            calculator.take(message)
    return finals + [calculator.close(day) for day in calculator.open_days()]


def key_of(row):
    """The entity and commodity of a charge or an event."""
    return row["commodity"], row["level"], row["cm"], row["tm"], row["client"]


def summary(final):
    """A final's JSON, cut down to what `Calculator.final` gives."""
    charges = {key_of(charge): (charge["slab"], charge["amount"]) for charge in final["charges"]}
    assert len(charges) == len(final["charges"]), "an entity is charged twice in one commodity"
    return {
        "date": final["date"],
        "applies_to": final["applies_to"],
        "eligible": sorted(final["eligible"]),
        "charges": charges,
        "blocks": {block["cm"]: block["amount"] for block in final["blocks"]},
    }
