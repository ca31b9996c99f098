"""A watcher in front of an installation."""

import json
import random

import pytest

from slabwatch.watch.books.sent import SentLog
from support import gold, kafka
from support.desk import answer
from support.guar import FLAT, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, bought, closing_quote
from support.guar_files import TRADES, positions, prices, trade
from support.running import running
from support.servers import eventually
from support.watching import DEADLINE, land, moment

__all__ = ["running"]


def until(condition):
    return eventually(condition, DEADLINE)


@pytest.mark.parametrize("seed", range(5))
def test_what_is_sent_leaves_the_books_as_if_only_the_last_files_had_come(tmp_path, seed):
    chance, sent = random.Random(seed), []
    for version in range(1, 9):
        trades = [
            gold.trade(name, chance.choice([40, 70]), **{chance.choice(["buy", "sell"]): chance.choice("AB")}, **more)
            for name in "1234"
            for more in chance.choice([[], [{}], [{}], [{}, {"version": 1}], [{}, {"cancelled": True}]])
        ]
        held = [gold.position(client, 2000, "opening") for client in "ABC" if chance.random() < 0.8]
        wanted = [gold.quote(chance.choice([30_000, 31_000])), *held, gold.complete("opening"), *trades]
        log = SentLog(tmp_path / "day.log")
        log.write(log.towards([json.dumps(message).encode() for message in wanted], 10 * version))
        if chance.random() < 0.7:
            sent += map(json.loads, log.undelivered)
            log.mark_delivered()
            assert gold.amounts(gold.Gold(*sent).final()) == gold.amounts(gold.Gold(*wanted).final())


def test_with_no_files_it_closes_on_closing_quotes_and_revises_on_late_messages(running, watching):
    running.init(partitions=1)
    running.ready("worker")
    watching.now = moment(TUESDAY)
    running.produce(FLAT, bought("1", 2100))
    watching.start(installation=running.installation)
    assert until(lambda: watching.hook.messages("refused"))[0]["message"] == "Missing: closing prices."
    running.produce(closing_quote())
    assert until(lambda: watching.charges(MONDAY)) == {"A": "150000.00"}
    running.produce(bought("late", 100))
    until(lambda: f"final: NCDEX {MONDAY}, Rs 3 lakh, revision 2" in watching.hook.titles())
    assert [final["revision"] for final in running.read("margin-finals")] == [1, 2]
    assert until(lambda: running.status().watcher).sends


def test_corrections_reach_the_last_close_and_an_older_one(running, watching):
    def night(day, *trades):
        watching.now = moment(day, "20:00")
        land(watching.inbox / f"fills-{day}.csv", TRADES, *trades)
        land(watching.inbox / f"prices-{day}.csv", *prices(day))
        return until(lambda: watching.charges(day))

    running.init(partitions=1)
    running.ready("worker")
    watching.start(installation=running.installation)
    hedges = ("Date,CM,TM,Client,Commodity", f"{MONDAY},CM1,T1,X,GUARSEED", f"{MONDAY},CM1,T1,A,GUARSEED")
    land(watching.inbox / "net.csv", *positions(MONDAY, A=2100))
    land(watching.inbox / "prices.csv", *prices(MONDAY))
    watching.now = moment(MONDAY, "20:00")
    until(lambda: watching.charges(MONDAY))
    land(watching.inbox / "hedges.csv", *hedges)
    until(lambda: watching.charges(MONDAY) == {})
    land(watching.inbox / "hedges.csv", *hedges[:2])
    until(lambda: watching.charges(MONDAY) == {"A": "150000.00"})

    fills = [trade(TUESDAY, number, "A", 100) for number in range(3)]
    assert night(TUESDAY, *fills) == {"A": "600000.00"}
    land(watching.inbox / f"fills-{TUESDAY}.csv", TRADES, *fills[:2])
    until(lambda: watching.charges(TUESDAY) == {"A": "450000.00"})
    assert night(WEDNESDAY, trade(WEDNESDAY, 1, "A", 10)) == {"A": "465000.00"}
    land(watching.inbox / f"fills-{TUESDAY}.csv", TRADES, *fills[1:], trade(TUESDAY, 9, "A", 200))
    until(lambda: watching.charges(WEDNESDAY) == {"A": "765000.00"})
    assert night(THURSDAY, trade(THURSDAY, 1, "A", 10)) == {"A": "780000.00"}
    published = [(final["date"][-1], final["blocks"][0]["amount"]) for final in running.read("margin-finals")[3:]]
    assert published == [("2", "600000.00"), ("2", "450000.00"), ("3", "465000.00"), ("4", "780000.00")]
    assert answer("audit", "--from", watching.out)["agrees"]

    for name, amount, modified in (("newer.csv", 7, 1e9 + 60), ("older.csv", 5, 1e9)):
        land(watching.inbox / name, "Date,CM,TM,Client,Collateral", f"{THURSDAY},CM1,T1,A,{amount}", modified=modified)
        until(lambda name=name: watching.states().get(name) == "taken")
    [sent] = kafka.records(running.installation, "collateral")
    assert b'"client":"A","amount":"7.00"' in sent.value
