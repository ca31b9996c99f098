"""When a watcher takes a file, and when it closes a day."""

import datetime as dt
import gzip
import io
import json
import time
import zipfile

import pytest

from slabwatch.files.batches import ReadOptions
from slabwatch.record import requests
from slabwatch.schemas.watch import Acceptance, Upload
from slabwatch.watch.inboxes.local import LocalInbox
from slabwatch.watch.intake.names import date_named
from support.desk import answer, invoke
from support.guar import MONDAY, THURSDAY, TUESDAY, WEDNESDAY
from support.guar_files import CONTRACT, TRADES, UDIFF_TRADES, collateral, positions, prices, trade, undated
from support.places import ROOT
from support.servers import eventually
from support.watching import DEADLINE, QUICK, land, moment

UDIFF_POSITIONS = next(ROOT.glob("examples/broker/*/Position_*.csv")).read_text().splitlines()[0]


def until(condition):
    return eventually(condition, DEADLINE)


def night_of(watching, day, **lots):
    watching.now = moment(day, "20:00")
    land(watching.inbox / day / "prices.csv", *prices(day))
    land(watching.inbox / day / "positions.csv", *positions(day, **lots))
    until(lambda: watching.final(day))


def test_a_day_waits_for_its_market_and_its_usual_files(watching):
    watching.now = moment(MONDAY, "16:59")
    land(watching.inbox / "p1.csv", *prices(MONDAY))
    land(watching.inbox / "h1.csv", *positions(MONDAY, A=2100))
    watching.start()
    until(lambda: set(watching.states().values()) == {"taken"})
    assert (watching.night(MONDAY).state, watching.final(MONDAY)) == ("trading", None)
    watching.now = moment(MONDAY, "17:00")
    assert until(lambda: watching.charges(MONDAY)) == {"A": "150000.00"}
    night_of(watching, TUESDAY, A=2200)

    watching.now = moment(WEDNESDAY, "20:00")
    land(watching.inbox / "p3.csv", *prices(WEDNESDAY))
    land(watching.inbox / "t3.csv", TRADES, trade(WEDNESDAY, 1, "A", 100))
    until(lambda: watching.states().get("p3.csv") == "taken" and "t3.csv" in watching.states())
    assert (watching.night(WEDNESDAY).awaited, watching.final(WEDNESDAY)) == (["positions"], None)
    watching.now = moment(THURSDAY, "07:00")
    assert until(lambda: watching.charges(WEDNESDAY)) == {"A": "450000.00"}

    watching.now = moment("2026-06-05", "07:00")
    [overdue] = until(lambda: watching.hook.messages("refused"))
    assert (overdue["title"], overdue["message"]) == (
        f"refused: NCDEX {THURSDAY}, not final by 07:00",
        "Missing: closing prices.",
    )
    assert watching.hook.titles("final")[0] == f"final: NCDEX {MONDAY}, Rs 1.5 lakh"


def test_the_later_modified_file_wins_whichever_lands_first(watching):
    watching.start()
    night_of(watching, MONDAY, A=2100)
    land(watching.inbox / "newest.csv", *positions(MONDAY, A=2300), modified=time.time() + 100)
    until(lambda: watching.charges(MONDAY) == {"A": "450000.00"})
    land(watching.inbox / "between.csv", *positions(MONDAY, A=2200), modified=time.time() + 50)
    land(watching.inbox / "new/funds.csv", *collateral(MONDAY, 7), modified=time.time())
    until(lambda: watching.states().get("new/funds.csv") == "taken")
    land(watching.inbox / "old/funds.csv", *collateral(MONDAY, 9), modified=time.time() - 50)
    until(lambda: watching.states().get("old/funds.csv") == watching.states().get("between.csv") == "taken")
    assert (watching.charges(MONDAY), watching.final(MONDAY)["revision"]) == ({"A": "450000.00"}, 2)
    assert answer("status", "--from", watching.out)["shortfall"] == "449993.00"
    assert answer("audit", "--from", watching.out)["agrees"]


def test_a_file_that_is_still_open_is_not_whole_and_holds_the_close(watching):
    watching.now = moment(TUESDAY)
    heading, first, second = positions(MONDAY, A=2100, B=2200)
    land(watching.inbox / "prices.csv", *prices(MONDAY))
    with (watching.inbox / "positions.csv").open("w") as slow:
        print(heading, first, sep="\n", file=slow, flush=True)
        watching.start()
        until(lambda: watching.states().get("prices.csv"))
        time.sleep(5 * QUICK.settle)
        assert (watching.states()["positions.csv"], watching.final(MONDAY)) == ("waiting", None)
        print(second, file=slow)
    assert until(lambda: watching.charges(MONDAY)) == {"A": "150000.00", "B": "300000.00"}
    assert watching.final(MONDAY)["revision"] == 1


def test_an_undated_file_keeps_the_date_that_it_was_given(watching):
    watching.now = moment(THURSDAY)
    land(watching.inbox / "01-06-2026" / "prices.csv", *undated(prices(MONDAY)))
    land(watching.inbox / "net_20260601.csv", *undated(positions(MONDAY, A=2100)))
    land(watching.inbox / "prices.csv", *undated(prices(TUESDAY)), modified=moment(TUESDAY, "18:00"))
    net = land(watching.inbox / "net.csv", *undated(positions(TUESDAY, A=2200)), modified=moment(WEDNESDAY, "08:00"))
    watching.start()
    assert until(lambda: watching.charges(TUESDAY)) == {"A": "300000.00"}
    land(net, net.read_bytes(), modified=moment(WEDNESDAY, "18:00"))
    land(watching.inbox / "funds.csv", *collateral(MONDAY, 1))
    watching.start()
    until(lambda: watching.states().get("funds.csv") == "taken")
    assert answer("status", "--from", watching.out)["open_days"] == []


@pytest.mark.parametrize(
    ("path", "date"),
    [
        ("in/Trade_NCCL_CO_0_CM_50001_20260601_F_0000.csv", MONDAY),
        ("in/2026-06-02/Bhav01062026.csv", MONDAY),
        ("in/2026/06/01/net.csv", MONDAY),
        ("in/fills-202606011530.log", MONDAY),
        ("in/net 01-Jun-2026.xlsx", MONDAY),
        ("in/GOLD05AUG2026.csv", None),
        ("in/member_20269999.csv", None),
    ],
)
def test_the_date_in_a_name(path, date):
    assert date_named(path) == (date and dt.date.fromisoformat(date))


def test_what_is_not_ours_or_not_sound_stops_nothing(watching):
    watching.now = moment(MONDAY, "20:00")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("prices.csv.gz", gzip.compress("\n".join(prices(MONDAY)).encode()))
        archive.writestr("notes.txt", "Call the bank")
        archive.write(ROOT / "examples/broker/2026-12-21/BhavCopyDateWise_21122026.csv", "bhav.csv")
    land(watching.inbox / "download.zip", packed.getvalue())
    land(watching.inbox / "cut.zip", packed.getvalue()[:-30])
    land(watching.inbox / "old.csv", *prices("2026-05-29"))
    land(watching.inbox / "net.csv", *positions(MONDAY, A=2100))
    land(watching.inbox / "bad.csv", *positions(MONDAY, "T2", B="many"))
    land(watching.inbox / "gold.csv", *(line.replace("GUARSEED10", "GOLD") for line in positions(MONDAY, A=9)))
    for folder, amount in (("NCDEX", 100), ("MCX", 200), (".", 300)):
        land(watching.inbox / folder / "funds.csv", *collateral(MONDAY, amount))
    before = {path: path.stat().st_mtime_ns for path in watching.inbox.rglob("*")}
    watching.start()
    assert until(lambda: watching.charges(MONDAY)) == {"A": "150000.00"}
    until(lambda: len(watching.hook.messages("refused")) == 3)
    refused = {each["message"].partition(" ")[0] for each in watching.hook.messages("refused")}
    assert refused == {"inbox/cut.zip", "inbox/bad.csv", "inbox/funds.csv"}
    assert {name for name, state in watching.states().items() if state == "passed over"} == {
        *("download.zip/notes.txt", "download.zip/bhav.csv", "gold.csv")
    }
    status = answer("status", "--from", watching.out)
    assert (status["shortfall"], status["first_close"]) == ("149900.00", MONDAY)
    assert before == {path: path.stat().st_mtime_ns for path in watching.inbox.rglob("*")}


def test_the_live_figure_follows_and_the_trade_file_takes_its_place(watching):
    def live():
        return answer("status", "--from", watching.out)["live_block"]

    watching.start()
    land(watching.inbox / "funds.csv", *collateral(MONDAY, 200_000))
    night_of(watching, MONDAY, A=2100, B=1)
    watching.now = moment(TUESDAY, "11:00")
    with (watching.inbox / f"fills-{TUESDAY}.csv").open("w") as fills:
        print(TRADES, trade(TUESDAY, 1, "A", 100), sep="\n", file=fills, flush=True)
        until(lambda: live() == "300000.00")
        land(watching.inbox / "watch.csv", *prices(TUESDAY, 3300, "LTP"))
        until(lambda: live() == "330000.00")
        record = (watching.out / "standing.json").stat()
        print(trade(TUESDAY, 2, "A", 100)[:-2], end="", file=fills, flush=True)
        land(watching.inbox / "watch.csv", *prices(TUESDAY, 3600, "LTP"))
        until(lambda: live() == "360000.00")
        print("00", file=fills, flush=True)
        until(lambda: live() == "540000.00")
        assert (watching.out / "standing.json").stat() == record
        invoke("status", "--from", watching.out, "--fail-on", "shortfall", status=3)
        assert "would be short by" in until(lambda: watching.hook.messages("shortfall"))[0]["message"]
        watching.start()
        print(trade(TUESDAY, 3, "A", 50), file=fills, flush=True)
        until(lambda: live() == "630000.00")

    official = f"{TUESDAY},{TUESDAY},CO,NCCL,CM1,T1,COF,{CONTRACT},A,B,1000,3000,900,OR"
    land(watching.inbox / "Trade_NCCL_CO_0_CM_CM1_20260602_F_0000.csv", UDIFF_TRADES, official, modified=1e9)
    land(watching.inbox / "close.csv", *prices(TUESDAY))
    watching.now = moment(TUESDAY, "20:00")
    until(lambda: watching.charges(TUESDAY) == {"A": "450000.00"})
    assert answer("audit", "--from", watching.out)["agrees"]


def test_only_an_operator_accepts_a_cause(watching):
    def asked(action, **files):
        request = requests.submit(watching.out, "Meera", "A quiet day", action, files)
        return until(lambda: [each for each in watching.status().handled if each.request == request])[0].problem

    watching.start()
    night_of(watching, MONDAY, A=2100)
    watching.now = moment(WEDNESDAY)
    day, undated_prices = dt.date.fromisoformat(TUESDAY), io.BytesIO("\n".join(undated(prices(TUESDAY))).encode())
    assert asked(Upload(day), **{"../../x.csv": undated_prices}) is None
    assert (
        "missing-input"
        in until(lambda: watching.hook.messages("refused") and watching.night(TUESDAY).refusals)[0].cause
    )
    assert "is not refused for rejects" in asked(Acceptance(day, ["rejects"]))
    assert asked(Acceptance(day, ["missing-input"])) is None
    author = answer("status", "--from", watching.out)["last_close"]["author"]
    assert (watching.final(TUESDAY)["accepted"], author["user"], author["reason"]) == (
        ["missing-input"],
        "Meera",
        "A quiet day",
    )


def test_a_cause_is_accepted_by_hand_for_one_day_while_it_runs(watching):
    watching.start()
    night_of(watching, MONDAY, A=2100)
    watching.now = moment(WEDNESDAY)
    land(watching.inbox / "prices.csv", *prices(TUESDAY))
    land(watching.inbox / "watch.csv", *prices(WEDNESDAY, 3300, "LTP"))
    until(lambda: watching.hook.messages("refused") and watching.night(WEDNESDAY))
    invoke("run", "--out", watching.out, "--date", TUESDAY, "--accept", "missing-input")
    until(lambda: watching.hook.messages(f"final: NCDEX {TUESDAY}") and not watching.night(TUESDAY))
    assert answer("status", "--from", watching.out)["live_block"] == "165000.00"


def test_once_exits_by_whether_a_day_is_refused(tmp_path):
    inbox, out = tmp_path / "inbox", tmp_path / "out"
    land(inbox / "net.csv", *positions(MONDAY, A=2100))
    once = ("watch", inbox, "--out", out, "--once")
    assert "Missing option '--rules'" in invoke(*once, status=2).stderr
    assert "stale-quotes" in invoke(*once, "--rules", "nccl", status=1).stderr
    land(inbox / "prices.csv", *prices(MONDAY))
    assert [night["date"] for night in answer(*once)["nights"]] == [TUESDAY]
    assert "ran once" in invoke("status", "--from", out, "--fail-on", "warning").stdout
    assert "must lie outside" in invoke("watch", inbox, "--out", inbox / "out", status=2).stderr


def test_of_two_tables_of_clients_collateral_the_later_modified_stands(watching):
    watching.start()
    night_of(watching, MONDAY, A=2100)
    heading = "Date,CM,TM,Client,Collateral"
    for name, amount, modified in (("newer.csv", 7, 1e9 + 60), ("older.csv", 5, 1e9)):
        land(watching.inbox / name, heading, f"{MONDAY},CM1,T1,A,{amount}", modified=modified)
        until(lambda name=name: watching.states().get(name) == "taken")
    assert [row["collateral"] for row in answer("calls", "--from", watching.out)["rows"]] == ["7.00"]


def test_once_fails_for_an_inbox_that_cannot_be_read(tmp_path, monkeypatch):
    (inbox := tmp_path / "inbox").mkdir()
    keep_listing = LocalInbox.keep_listing
    monkeypatch.setattr(LocalInbox, "keep_listing", lambda *arguments: inbox.rmdir() or keep_listing(*arguments))
    done = invoke("watch", inbox, "--out", tmp_path / "out", "--rules", "nccl", "--once", "--json", status=1)
    [problem] = json.loads(done.stdout)["unread_inboxes"]
    assert str(inbox) in problem and f"Error: {problem}" in done.stderr


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        (f"net-{TUESDAY}.csv", positions(TUESDAY)[0]),
        ("Position_NCCL_CO_0_CM_CM1_20260602_F_0000.csv", UDIFF_POSITIONS),
        ("Position_NCCL_CO_0_TM_T1_20260602_F_0000.csv", UDIFF_POSITIONS),
    ],
    ids=["own", "clearing member's", "trading member's"],
)
def test_a_position_file_of_only_a_header_does_not_release_the_block(watching, name, heading):
    watching.start(options=ReadOptions(cm="CM1", tm="T1"))
    night_of(watching, MONDAY, A=2100)
    watching.now = moment(WEDNESDAY)
    land(watching.inbox / name, heading)
    until(lambda: watching.states().get(name) == "taken")
    land(watching.inbox / "prices.csv", *prices(TUESDAY))
    [refusal] = until(lambda: (night := watching.night(TUESDAY)) and night.refusals)
    assert (refusal.cause, watching.final(TUESDAY)) == ("missing-input", None)
    assert "CM1/T1" in refusal.message
