"""A day from Kafka is a day like any other."""

import datetime as dt
import json

from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.loading import load_rulebook
from support.following_days import final_in
from support.guar import FLAT, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, account, blocked, bought, closing_quote, collateral
from support.running import DEADLINE
from support.servers import eventually


def states(running):
    return [day["state"] for day in json.loads(running.command("audit", "--from", "out", "--json").stdout)["days"]]


def test_an_earlier_day_is_corrected_in_the_folder_and_carried_into_the_installation(running):
    running.init()
    running.start("worker")
    hedge = {"type": "hedge_code", "date": MONDAY, "commodity": "GUARSEED", "account": account("H")}
    running.produce(
        FLAT, hedge, collateral("CM1", "1000"), closing_quote(), bought("1", 2400), bought("H", 9, client="H")
    )
    running.close(MONDAY)
    running.produce(bought("late", 10), bought("2", 100, TUESDAY), closing_quote(TUESDAY))
    assert blocked(running.close(TUESDAY, "--accept", "late")) == {"CM1": "765000.00"}
    assert states(running) == ["agrees"] * 2

    running.command("run", running.file_of([bought("1", 2400, client="B")]), "--add", "--out", "out")
    corrected = final_in(running.out, TUESDAY)
    assert (corrected["revision"], corrected["hedge_codes"]) == (2, ["GUARSEED CM1/CM1/H"])
    running.close(TUESDAY)
    assert final_in(running.out, TUESDAY) == corrected

    running.produce(bought("3", 1, WEDNESDAY), closing_quote(WEDNESDAY))
    assert "slabwatch send --from out" in running.refusal("close", WEDNESDAY, "--out", "out")
    running.command("send", "--from", "out")
    running.produce(bought("4", 1, THURSDAY, client="B"), closing_quote(THURSDAY))
    assert [(each["client"], each["amount"]) for each in running.close(THURSDAY)["charges"]] == [("B", "601500.00")]
    assert states(running) == ["agrees"] * 4
    assert json.loads(running.command("status", "--from", "out", "--json").stdout)["shortfall"] == "600500.00"


def test_kafka_keeps_days_until_a_folder_has_them_and_a_resolved_reject_stays_so(running):
    def close(date, *flags):
        running.produce(bought(date, 2001, date), closing_quote(date))
        running.command("close", date, *flags)

    days = [str(day) for day in trading_days_between(load_rulebook("nccl"), dt.date(2026, 5, 31), dt.date(2026, 6, 10))]
    running.init(partitions=1)
    running.start("worker")
    running.produce(FLAT, bought("bad", 0))
    [reject] = eventually(lambda: running.read("rejects"), DEADLINE)
    running.command("rejects", "--resolve", reject["id"], "--reason", "Junk")
    for date in days[:6]:
        close(date)
    assert "No folder has 6 closed days" in running.command("status").stdout
    listed = json.loads(running.command("rejects", "--json").stdout)
    assert (listed["count"], listed["resolved"][0]["reason"].partition(" (")[0]) == (0, "Junk")
    assert "1,500.00" in running.command("explain", "--client", "A", "--date", MONDAY).stdout

    running.close(days[5])
    assert states(running) == ["agrees"] * 6
    assert "No folder" not in running.command("status").stdout
    close(days[6], "--out", "out")
    eventually(lambda: running.command("explain", "--client", "A", "--date", MONDAY, check=False).returncode, DEADLINE)
