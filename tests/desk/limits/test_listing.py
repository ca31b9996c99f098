"""`limits`, and the groups of a folder from night to night."""

import asyncio
import csv
import json
from decimal import Decimal
from pathlib import Path

import msgspec
import pytest

from slabwatch.desk.limits.groups import explain_group, top_groups
from slabwatch.desk.limits.uses import LimitQuery, list_limits, list_peaks
from slabwatch.desk.limits.workings import limit_workings
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.lookup import NotFoundError
from slabwatch.desk.source.saved import FolderReader
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.margin.loading import dump_rulebook
from support.desk import answer, invoke
from support.naive import Calculator
from support.naive_days import scenario
from support.naive_limits import NaiveLimits, changes_between, figures_of, key_of, with_limits
from support.nights import contents, write
from support.owners import DAY, FILES, PAN

NEXT = "2026-12-22"


def listed(*flags, **how):
    rows = answer("limits", "--from", "out", *flags, **how)["rows"]
    return [(row["client"] or row["group"], row["position"], row["limit"], row["breach"]) for row in rows]


def next_night(*more):
    quotes = write("next.csv", FILES["quotes.csv"].replace(DAY, NEXT))
    invoke("run", quotes, *more, "--accept", "missing-input", "--out", "out")


def test_one_owners_accounts_breach_together(owner):
    assert "group =SHAH in GOLD futures, with 5,100 KGS against 5,000 KGS" in owner.stderr
    assert listed("--fail-on", "limit", status=3) == [("=SHAH", "5100", "5000", True), ("D", "4600", "5000", False)]
    assert listed("--above", "92%", "--level", "client", "--fail-on", "limit") == [("D", "4600", "5000", False)]
    assert listed("--above", "200", "--fail-on", "limit", status=3) == []
    assert len(listed("--above", "34")) == 6
    report = Path("out", DAY, "limits.csv").read_text()
    assert invoke("limits", "--from", "out", "--csv").stdout == report
    assert ",'=SHAH," in report
    assert "Not covered, and so not tested: MCXBULLDEX." in invoke("limits", "--from", "out").stdout
    invoke("status", "--from", "out", "--fail-on", "limit", status=3)


@pytest.mark.parametrize("percent", ["much", "-1", "NaN", "1e99", "1e-99"])
def test_a_bad_percentage_is_refused(owner, percent):
    assert "is not a percentage" in invoke("limits", "--from", "out", "--above", percent, status=2).stderr


def test_a_position_files_pans_are_never_published(owner):
    assert not [name for name, content in contents().items() if PAN.encode() in content and "inputs" not in name]
    odd = write("odd.csv", "CM,TM,Client,PAN,Holding", f"CM1,T1,A,{PAN},1700")
    assert "groups" not in invoke("inspect", odd, "--rules", "mcxccl", status=1).stdout


def test_groups_carry_over_and_change_from_a_date(owner):
    next_night()
    assert listed()[0] == ("=SHAH", "5100", "5000", True)
    left = write("left.csv", "Date,CM,TM,Client,Group,Active", f"{NEXT},CM1,T1,B,=SHAH,N")
    pans = write("pans.csv", "CM,TM,UCC,PAN No", f"CM1,T1,A,{PAN}", f"CM2,T2,D,{PAN}")
    next_night(left, pans)
    assert [row[:2] for row in listed("--above", "50")] == [("D", "4600"), ("=SHAH", "3400"), (PAN, "2900")]
    assert listed("--date", DAY)[0][:2] == ("=SHAH", "5100")
    assert answer("audit", "--from", "out")["agrees"]


def test_groups_that_come_after_a_close_are_added_to_it(owner):
    pair = write("pair.csv", "CM,TM,Client,Group", "CM1,T1,A,PAIR", "CM1,T1,B,PAIR")
    invoke("run", pair, "--date", DAY, "--out", "out")
    assert ("PAIR", "3400", "5000", False) in listed("--above", "50")


def test_a_table_of_hedge_codes_gives_an_extra_limit(owner):
    next_night(write("hedges.csv", "Date,CM,TM,Client,Commodity,Extra Limit", f"{NEXT},CM1,T1,A,GOLD,500"))
    assert listed()[0] == ("=SHAH", "5100", "5500", False)


def test_a_member_never_learns_of_anothers_accounts_through_a_group(owner):
    hedge = write("hedges.csv", "Date,CM,TM,Client,Commodity,Extra Limit", f"{NEXT},CM2,T2,SECRET,GOLD,77")
    heading = "Date,Trade ID,CM,TM,Client,Symbol,Expiry,Side,Lots,Price"
    trades = [f"{NEXT},{side},CM2,T2,SECRET,GOLD,2027-02-05,{side},99,135000" for side in "SB"]
    next_night(hedge, write("trades.csv", heading, *trades))
    assert [peak["highest"]["group"] for peak in answer("limits", "--from", "out", "--peaks")["peaks"]] == ["=SHAH"]

    async def asked(scope):
        source = FolderReader(Path("out"))
        overview = await source.overview()
        with pytest.raises(NotFoundError, match="No account is in a group 'FAR'"):
            await explain_group(source, overview, "FAR", scope=scope)
        return [
            *[await list_limits(source, overview, LimitQuery(scope=scope, above=Decimal(at))) for at in (0, 80)],
            await list_peaks(source, overview, LimitQuery(scope=scope)),
            await top_groups(source, overview, scope=scope),
            await explain_group(source, overview, "=SHAH", scope=scope),
            await limit_workings(source, overview, "CM1\tT1\tA", scope=scope),
        ]

    for scope in (Scope(cm="CM1"), Scope(cm="CM1", tm="T1"), Scope(member="T1")):
        everything, fullest, peaks, *_ = answers = asyncio.run(asked(scope))
        assert [(row.group, row.position, row.limit) for row in everything.rows if row.group] == [
            ("=SHAH", "3400", "5000")
        ]
        assert (fullest.rows, peaks) == ([], [])
        text = msgspec.json.encode(answers).decode()
        assert not [secret for secret in ("SECRET", "CM2", "FAR", '"5100"', "5077") if secret in text]


def as_the_record_feeds(message):
    """Groups and hedge codes come before the rest of their day."""
    if message["type"] in ("group_member", "hedge_code"):
        return 0, message["date"], message["type"], message.get("group", ""), str(message["account"])
    return (1,)


@pytest.mark.parametrize(("family", "market_oi"), [("mcxccl", "book"), ("nccl", "feed")])
def test_run_agrees_with_the_naive_calculator(family, market_oi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = with_limits(scenario(family, market_oi, 1), 1)
    days = sorted({message["date"] for message in made.messages if message["type"] == "close"})
    naive, states = NaiveLimits(Calculator(made.rulebook, market_oi)), {}
    rules = ("--rules", write("rules.toml", dump_rulebook(made.rulebook)), "--market-oi", market_oi)
    accept = [f"--accept={cause}" for cause in CAUSES]
    expected = []
    for date in days:
        messages = [m for m in made.messages if m["type"] != "close" and max(m["date"], days[0]) == date]
        invoke("run", write("night.jsonl", *messages), *rules, *accept, "--out", "out")
        for message in sorted(messages, key=as_the_record_feeds):
            naive.calculator.take(message)
            before, states = states, naive.states()
            expected += sorted(changes_between(before, states).items(), key=str)
        with Path("out", date, "limits.csv").open() as report:
            assert figures_of(list(csv.DictReader(report))) == naive.listed(date)
        for percent in (0, 80, 95):
            assert figures_of(answer("limits", "--from", "out", "--above", percent)["rows"]) == naive.listed(
                date, percent
            )
        naive.close(date)
        naive.calculator.close(date)
    events = [json.loads(line) for line in Path("out/limit-events.jsonl").read_text().splitlines()]
    assert sorted(((key_of(event), event["state"]) for event in events), key=str) == sorted(expected, key=str)
    assert len(events) > 10
