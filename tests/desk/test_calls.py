"""A lot above 2,000 costs Rs 1,550, so ABC's 2,400 lots cost Rs 6,20,000 and 007's 4,200 cost Rs 35,65,000."""

import datetime as dt
import json
import random
import shutil
from dataclasses import replace
from decimal import Decimal

import msgspec
import pytest

from slabwatch.desk import Desk
from slabwatch.margin.collection import penalty
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.entities import codes_of
from support import naive_calls
from support.closed_days import position
from support.console import console_for_members
from support.desk import EXPIRY, GUAR, answer, invoke, quotes, run_folder, write_lines
from support.gold import Gold

# The 25th is a holiday.
DAYS = [*(f"2026-12-{day}" for day in (21, 22, 23, 24, 28, 29, 30, 31)), "2027-01-01", "2027-01-04", "2027-01-05"]
HELD = {("CM1", "TM1", "ABC"): 2400, ("CM1", "TM2", "007"): 4200, ("CM2", "TM9", "=CMD"): -2100}
HEADINGS = "Date,CM,TM,Client,Amount\n"


def night(date, held=HELD):
    positions = [position(account, "GUARSEED10", lots, EXPIRY, date) for account, lots in held.items()]
    return [*quotes(date), *positions, {"type": "close", "date": date}]


def give(folder, name, rows, *flags, headings=HEADINGS, status=0):
    (folder.parent / name).write_text(headings + "".join(f"{row}\n" for row in rows))
    return invoke("run", folder.parent / name, "--out", folder, *flags, status=status)


def calls(folder, client, *fields, since=DAYS[0]):
    rows = answer("calls", "--from", folder, "--since", since)["rows"]
    return [tuple(row[field] for field in fields) for row in rows if row["client"] == client]


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    return run_folder(tmp_path_factory.mktemp("calls"), [message for date in DAYS for message in night(date)])


@pytest.fixture
def month(closed, tmp_path):
    return shutil.copytree(closed, tmp_path / "out")


def test_a_client_that_stays_short_is_fined_more_from_its_fourth_close_of_a_month(month):
    final = (month / DAYS[-1] / "final.json").read_bytes()
    give(month, "collateral.csv", ["2026-12-01,CM1,TM1,ABC,600000", "2026-12-01,CM1,TM2,007,3565000"])
    fines = [*["100.00"] * 3, *["1000.00"] * 5, "100.00", None, None]
    states = [*["overdue"] * 9, "due", "due"]
    assert calls(month, "ABC", "state", "penalty") == list(zip(states, fines, strict=True))
    assert calls(month, "ABC", "collect_by", "report_by")[2] == ("2026-12-28", "2026-12-31")
    assert set(calls(month, "007", "state", "shortfall", "penalty")) == {("covered", "0.00", None)}
    assert set(calls(month, "=CMD", "state", "collateral", "shortfall")) == {("unknown", None, None)}
    with Desk.open(month) as desk:
        latest = desk.calls(tm="TM1")
        assert [(str(row.date), row.penalty) for row in latest.rows] == list(zip(DAYS, fines, strict=True))[-6:]
        assert desk.calls(since=dt.date(2027, 2, 1)).rows == []
        assert desk.status().shortfall is None
    assert (month / DAYS[-1] / "final.json").read_bytes() == final
    assert "ABC" not in (month / "standing.json").read_text()


def test_the_highest_collateral_from_the_close_to_the_day_of_collection_counts(month):
    rows = [f"2026-12-{day},CM1,TM1,ABC,{amount}" for day, amount in ((22, 1), (28, 700000), (29, 2))]
    give(month, "collateral.csv", rows)
    found = [amount for (amount,) in calls(month, "ABC", "collateral")]
    assert found[:6] == ["1.00", "1.00", "700000.00", "700000.00", "700000.00", "2.00"]
    assert calls(month, "ABC", "collateral", since="2026-12-30")[0] == ("2.00",)


@pytest.mark.parametrize(
    ("amount", "shortfall", "times", "fine"),
    [
        ("2000000", "99999.99", 3, "500.00"),
        ("2000000", "100000", 1, "1000.00"),
        ("1000", "100", 1, "1.00"),
        ("1000", "99", 1, "0.50"),
        ("1000", "99", 4, "4.95"),
    ],
)
def test_the_rates_of_penalty_at_their_edges(amount, shortfall, times, fine):
    assert str(penalty(Decimal(amount), Decimal(shortfall), times)) == fine


def test_the_table_the_export_and_the_exit_status(month):
    assert "tested nothing" in invoke("calls", "--from", month, "--fail-on", "shortfall", status=1).stderr
    give(month, "collateral.csv", ["2026-12-01,CM2,TM9,=CMD,0", "2026-12-01,CM1,TM1,ABC,620000"])
    shown = invoke("calls", "--from", month, "--fail-on", "shortfall", status=3).stdout
    assert "3 clients charged, 1 SHORT by Rs 1.55 lakh, 1 with unknown collateral" in shown
    invoke("calls", "--from", month, "--tm", "TM1", "--fail-on", "shortfall")
    assert invoke("calls", "--from", month, "--cm", "CM2", "--csv").stdout.splitlines()[:2] == [
        "date,cm,tm,client,amount,collateral,shortfall,collect_by,report_by,state,penalty",
        "2026-12-29,CM2,TM9,'=CMD,155000.00,0.00,155000.00,2026-12-31,2027-01-05,overdue,7750.00",
    ]


def test_a_newer_table_wins_and_a_reissue_drops_what_it_lacks(month):
    rows = ["2027-01-05,CM1,TM1,ABC,5", "2027-01-05,CM1,TM2,007,7"]

    def last(client):
        return calls(month, client, "collateral", since=DAYS[-1])

    give(month, "collateral.csv", rows)
    give(month, "later-collateral.csv", ["2027-01-05,CM1,TM1,ABC,6"])
    assert "That was known" in give(month, "collateral.csv", rows).output
    assert (last("ABC"), last("007")) == ([("6.00",)], [("7.00",)])
    give(month, "later-collateral.csv", ["2027-01-05,CM2,TM9,=CMD,8"])
    give(month, "later-collateral.csv", ["2027-01-05,CM1,TM1,ABC,6.0"], "--add")
    assert (last("ABC"), last("007"), last("=CMD")) == ([("6.00",)], [("7.00",)], [(None,)])


def test_a_table_with_a_client_column_is_never_the_members_own(month):
    refused = give(month, "collateral.csv", ["2027-01-05,CM1,ABC,5"], headings="Date,CM,Client,Amount\n", status=1)
    assert "--tm" in refused.stderr
    give(month, "collateral.csv", ["2027-01-05,CM1,ABC,5"], "--tm", "TM1", headings="Date,CM,Client,Amount\n")
    assert calls(month, "ABC", "collateral")[-1] == ("5.00",)
    assert "row 2" in give(month, "collateral.csv", ["2027-01-05,CM1,TM1,,9"], status=1).stderr
    assert answer("status", "--from", month)["shortfall"] is None
    give(month, "collateral.csv", ["2027-01-05,CM2,,,1", "2027-01-05,CM2,TM9,=CMD,2"])
    assert answer("status", "--from", month)["shortfall"] == "154999.00"


@pytest.mark.parametrize("name", ["client_margins.csv", "client_blocks.csv"])
def test_what_clients_owe_is_not_taken_for_what_they_have(month, name):
    invoke("run", shutil.copy(month / DAYS[0] / name, month.parent), "--out", month, status=1)
    assert set(calls(month, "ABC", "state")) == {("unknown",)}


def test_a_damaged_file_of_collateral_is_named(month):
    give(month, "collateral.csv", ["2027-01-05,CM1,TM1,ABC,5"])
    path = month / "client-collateral" / "2027-01-05.zip"
    path.write_bytes(path.read_bytes()[:-30])
    assert "2027-01-05.zip is damaged" in invoke("calls", "--from", month, status=1).stderr
    assert "2027-01-05.zip is damaged" in invoke("audit", "--from", month, status=1).output


def test_each_days_file_of_blocks_follows_a_correction_of_the_day_before(tmp_path):
    abc, other = ("CM1", "TM1", "ABC"), ("CM1", "TM1", "B")
    out = run_folder(tmp_path, [*night(DAYS[0], {abc: 2400, other: 2100}), *night(DAYS[1], {abc: 2500, other: 1})])

    def rows():
        return (out / DAYS[1] / "client_blocks.csv").read_text().splitlines()

    assert rows() == [
        "date,cm,tm,client,amount,previous_amount,change",
        "2026-12-22,CM1,TM1,ABC,775000.00,620000.00,155000.00",
        "2026-12-22,CM1,TM1,B,0.00,155000.00,-155000.00",
    ]
    corrected = write_lines(tmp_path / "corrected.jsonl", night(DAYS[0], {abc: 2600, other: 5}))
    invoke("run", corrected, "--out", out, "--revise")
    assert rows()[1:] == ["2026-12-22,CM1,TM1,ABC,775000.00,930000.00,-155000.00"]
    invoke("audit", "--from", out)


def test_the_letter_states_the_shortfall_and_the_date(month):
    with Desk.open(month) as desk:
        assert "You must have enough with us to cover it by 2027-01-07." in desk.letter(client="ABC")
        give(month, "collateral.csv", ["2026-12-01,CM1,TM1,ABC,600000", "2026-12-24,CM1,TM2,007,4000000"])
        assert "are short by Rs 20,000.00. That is due by 2027-01-07" in desk.letter(client="ABC")
        assert "That is due by 2026-12-28" in desk.letter(client="ABC", date=DAYS[2])
        assert "Nothing more is due." in desk.letter(client="007", date=DAYS[1])


def test_what_if_says_when_an_order_would_leave_the_client_short(month):
    give(month, "collateral.csv", ["2026-12-01,CM1,TM1,ABC,775000"])
    order = ("what-if", "--from", month, "--client", "ABC", *GUAR, "--fail-on", "shortfall", "--buy")
    assert "SHORT" not in invoke(*order, 100).stdout
    found = answer(*order, 101, status=3)
    assert (found["client_block"], found["client_shortfall"], found["shortfall"]) == ("776550.00", "1550.00", None)
    assert "Client ABC would be SHORT by Rs 1,550.00." in found["verdict"]
    orders = month.parent / "orders.csv"
    orders.write_text("Client,Symbol,Expiry,Side,Lots\n" + f"ABC,GUARSEED10,{EXPIRY},buy,60\n" * 2)
    assert "ABC would be SHORT by Rs 31,000.00." in answer("what-if", "--from", month, "--orders", orders)["verdict"]


def test_a_token_sees_its_own_calls_and_the_metrics_have_everybodys(month):
    give(month, "collateral.csv", ["2026-12-01,CM1,TM1,ABC,600000"])
    with console_for_members(month) as everyone:
        assert everyone.get("/api/calls") == answer("calls", "--from", month)
        member = replace(everyone, token="for-tm1")
        assert {row["client"] for row in member.get("/api/calls")["rows"]} == {"ABC"}
        assert member.fetch("/api/calls", tm="TM2")[0] == member.fetch("/metrics")[0] == 403
        metrics = everyone.fetch("/metrics")[1].decode()
    assert 'slabwatch_client_shortfall_rupees{client="ABC",cm="CM1",tm="TM1"} 20000.0' in metrics
    assert 'slabwatch_client_calls{cm="CM1",state="overdue",tm="TM1"} 4.0' in metrics
    assert 'slabwatch_client_penalty_rupees{cm="CM1",tm="TM1"} 3100.0' in metrics


@pytest.mark.parametrize("seed", range(3))
def test_a_folder_and_an_installations_tables_agree_with_the_naive_calculator(tmp_path, seed):
    chance, messages, sent, finals = random.Random(seed), [], [], []
    rulebook, engine = load_rulebook("nccl"), Gold(rules="nccl")
    for date in DAYS:
        for cm, tm, client in chance.choices(list(HELD), k=chance.randrange(3)):
            dated = dt.date.fromisoformat(date) + dt.timedelta(chance.randint(-6, 3))
            amount = chance.choice(["0", "150000.55", "600000", "1500000"])
            sent.append(
                {"type": "collateral", "date": str(dated), "cm": cm, "tm": tm, "client": client, "amount": amount}
            )
            messages.append(sent[-1])
            engine.feed(sent[-1])
        *day, close = night(date, {account: chance.choice([5, 2100, 2400, 2400, 3000]) for account in HELD})
        messages += [*day, close]
        engine.feed(*day)
        finals.append(engine.final(date))
    expected = naive_calls.calls(rulebook, json.loads(msgspec.json.encode(finals)), sent)
    assert len({row["state"] for row in expected}) > 2
    folder = run_folder(tmp_path, messages)
    assert answer("calls", "--from", folder, "--since", DAYS[0])["rows"] == expected
    assert answer("calls", "--from", folder)["rows"] == [row for row in expected if row["date"] >= DAYS[-6]]
    # The closer forgets what no call needs.
    kept = engine.memory.closer.client_collateral
    rows = [(codes_of(key), row) for key in kept.accounts() for row in kept.of(key)]
    left = [
        {"cm": cm, "tm": tm, "client": code, "date": str(row.date), "amount": row.amount}
        for (cm, tm, code), row in rows
    ]
    assert naive_calls.calls(rulebook, json.loads(msgspec.json.encode(finals)), left) == expected
