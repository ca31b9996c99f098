"""Messages at each limit and past it. Run as a program, it prints what a router and the books make of each."""

import json
from types import SimpleNamespace

from slabwatch.engine.intake.routing import Router
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import capacity, topics
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.journal_records import pack, unpack

_NOON = 1_797_834_600_000  # of 21 December 2026, in India
_CONTRACT = {"date": '"2026-12-21"', "symbol": '"GOLD"', "expiry": '"2027-02-05"'}
_WIDEST = "9" * capacity.WHOLE_DIGITS + "." + "9" * capacity.DECIMAL_PLACES
_ABSURD_NUMBERS = (
    *(
        "1e999999",
        "-1e999999",
        "1e-999999",
        "1e99",
        "1e" + "9" * 30,
        "9" * 4000,
        "9" * 60_000,
        "0." + "0" * 60_000 + "1",
    ),
    *('"NaN"', '"sNaN"', '"Infinity"', '"-inf"', '"1e999999"', '"1_000"', '"१२"', f'"{"9" * 60_000}"', "true", "[1]"),
)


def _json(kind, fields):
    """The values are JSON text already, since no encoder would write some of them."""
    return ("{" + ",".join(f'"{name}":{text}' for name, text in {"type": f'"{kind}"', **fields}.items()) + "}").encode()


def _account(client="A"):
    return json.dumps({"cm": "CM1", "tm": "TM1", "client": client})


def trade(**changes):
    return _json("trade", {**_CONTRACT, "id": '"T1"', "lots": "1", "price": "1", "buy": _account(), **changes})


def quote(**changes):
    return _json("quote", {**_CONTRACT, "price": "1", **changes})


def position(**changes):
    return _json("position", {**_CONTRACT, "account": _account(), "lots": "1", "basis": '"opening"', **changes})


def collateral(**changes):
    return _json("collateral", {"date": '"2026-12-21"', "cm": '"CM1"', "amount": "1", **changes})


def _nested(levels):
    return trade(extra="[" * (levels - 1) + "]" * (levels - 1))


def _edges():
    """By name: the last message that is accepted, the first that is not, and the reject's code."""
    code, name = "x" * capacity.CODE_CHARACTERS, "x" * capacity.ID_CHARACTERS
    return {
        "size": (trade().ljust(capacity.MESSAGE_BYTES), trade().ljust(capacity.MESSAGE_BYTES + 1), "too-large"),
        "nesting": (_nested(capacity.NESTING_LEVELS), _nested(capacity.NESTING_LEVELS + 1), "too-deep"),
        "code": (trade(buy=_account(code)), trade(buy=_account(code + "x")), "bad-field"),
        "id": (trade(id=f'"{name}"'), trade(id=f'"{name}x"'), "bad-field"),
        "lots": (trade(lots=capacity.LOTS), trade(lots=capacity.LOTS + 1), "bad-field"),
        "short lots": (position(lots=-capacity.LOTS), position(lots=-capacity.LOTS - 1), "bad-field"),
        "open interest": (quote(open_interest=capacity.LOTS), quote(open_interest=capacity.LOTS + 1), "bad-field"),
        "version": (trade(version=capacity.VERSION), trade(version=capacity.VERSION + 1), "bad-field"),
        "whole digits": (quote(price=_WIDEST), quote(price="9" + _WIDEST), "bad-field"),
        "decimal places": (quote(price=f"-{_WIDEST}"), quote(price=_WIDEST + "9"), "bad-field"),
        "last expiry": (trade(expiry='"2029-12-21"'), trade(expiry='"2029-12-22"'), "bad-field"),
        "first year": (
            *(trade(date=f'"{day}"', expiry='"2000-02-04"') for day in ("2000-01-01", "1999-12-31")),
            "bad-field",
        ),
        "collateral ahead": (collateral(date='"2027-01-21"'), collateral(date='"2027-01-22"'), "future-date"),
    }


def cases():
    """By name: a message, and the code of its reject, or None."""
    found = {
        "a huge record": (b'{"a":"' + b"x" * 20_000_000, "too-large"),
        "only brackets": (b"[" * capacity.MESSAGE_BYTES, "too-deep"),
        "only objects": (b'{"a":' * 13_000, "too-deep"),
        "brackets in a string": (trade(note=f'"{"[" * 60_000}"'), None),
        "brackets, then quotes that never end": (b"[]" * 300 + b'"\\' * 32_000, "bad-json"),
        "dates that never end": (b'"date" ' * 9000, "bad-json"),
        "a bare NaN": (trade(price="NaN"), "bad-json"),
        "a bare Infinity": (trade(lots="Infinity"), "bad-json"),
        "half a surrogate pair": (trade(id='"\\ud800"'), "bad-json"),
        "a long number for an id": (trade(id="9" * 4000), "bad-field"),
        "an absurd number in a field that is ignored": (trade(extra="1e999999"), None),
    }
    for name, (last, first, code) in _edges().items():
        found |= {f"{name}, at the limit": (last, None), f"{name}, past it": (first, code)}
    for number in _ABSURD_NUMBERS:
        places = [
            (trade, "lots"),
            (trade, "price"),
            (quote, "open_interest"),
            (position, "lots"),
            (collateral, "amount"),
        ]
        for make, field in [*places, (trade, "strike"), (trade, "version")]:
            name = f"{make.__name__} {field} {number[:12]} of {len(number)}"
            found[name] = make(**{field: number}), "bad-field"
    return found


def rejects_of(setup, values):
    """Each is routed, packed and applied, as in a worker."""
    router = Router(setup)
    router.route("trades", 0, [SimpleNamespace(offset=at, timestamp=_NOON, value=v) for at, v in enumerate(values)])
    rejects = []
    for partition, entries in enumerate(router.take()):
        books, records = PartitionMachine(partition, {}, 0), [(0, unpack(pack(entries)))]
        books.prepare(records)
        rejects += [json.loads(sent.value) for sent in books.apply(records, {}) if sent.topic == topics.REJECTS]
        books.changes()
    return rejects


if __name__ == "__main__":
    rules = Setup(load_rulebook("mcxccl"), "feed")
    outcomes = {name: rejects_of(rules, [value]) for name, (value, _) in cases().items()}
    print(json.dumps({name: [(each["code"], each["message"]) for each in some] for name, some in outcomes.items()}))
