import asyncio
import csv
import datetime as dt
import io
import json

import msgspec
import openpyxl
import pytest

from slabwatch.desk.forecast.assumptions import Assumptions
from slabwatch.desk.forecast.days import ForecastDay
from slabwatch.desk.forecast.headline import headline
from slabwatch.desk.forecast.projection import project
from slabwatch.desk.forecast.report import report
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.saved import FolderReader
from support import gold
from support.desk import answer, invoke, run_folder, write_lines
from support.treasury import MONDAY, mcx_folder, ncdex_folder


def days_of(*args, **how):
    return answer("forecast", *args, **how)["days"]


def causes(day):
    return " ".join(day["causes"])


def test_each_close_has_its_block_and_its_causes(mcx):
    monday, tuesday, wednesday, thursday, after_holiday = days_of("--from", mcx, "--expiring", "drop")
    assert (monday["date"], thursday["applies_to"], after_holiday["date"]) == (MONDAY, "2026-10-05", "2026-10-05")
    assert monday["blocks"] == [
        {"cm": "50001", "amount": "145725000.00", "collateral": "150000000.00", "shortfall": "0.00"}
    ]
    assert "devolve into CRUDEOIL 2026-10-19 futures: 2,000 lots, all of them held by 50001/50001/O501" in causes(
        monday
    )
    assert tuesday["blocks"][0]["shortfall"] == "34725000.00"
    assert tuesday["causes"] == ["GOLD: a hedge code ends for 50001/60002/H401, which can now be charged."]
    assert "COPPER stops being eligible" in causes(wednesday) and "expiry" in causes(wednesday)
    assert wednesday["changes"] == [{"commodity": "COPPER", "amount": "0.00", "previous_amount": "12500000.00"}]
    assert not thursday["causes"] and not any(day["provisional"] for day in (monday, wednesday))


def test_a_named_price_move_wins_and_decides_what_devolves(mcx):
    (day,) = days_of("--from", mcx, "--days", 1, "--price-move", "crudeoilm=-4%", "--price-move", "10")
    amounts = {(each["commodity"], each["client"]): each["amount"] for each in day["charges"]}
    assert amounts["GOLD", "A101"] == "78650000.00" and not any(name == "CRUDEOIL" for name, _ in amounts)
    assert "lapse" in causes(day) and "-4% in CRUDEOIL" in causes(day)


def test_a_new_circular_is_a_cause(tmp_path):
    friday = {"date": "2026-05-13"}
    folder = run_folder(tmp_path, [gold.quote(30_000, **friday), gold.position("A", 2000, **friday)], rules="mcxccl")
    day = days_of("--from", folder)[0]
    assert (day["date"], day["amount"]) == ("2026-05-14", "50000000.00")
    assert "A new circular applies, MCXCCL/RISK/099/2026" in causes(day) and "GOLD becomes eligible" in causes(day)


def test_what_came_after_the_close_and_later_collateral_count(tmp_path):
    day = [gold.quote(30_000), gold.position("A", 2000, "opening"), gold.collateral("1")]
    later = [gold.trade("late", 100, buy="A"), gold.hedge("A", "2026-06-11"), gold.collateral("7", "2026-06-11")]
    folder = run_folder(
        tmp_path, [*day, {"type": "close", "date": gold.MONDAY}, *later], "--accept=late", rules="mcxccl"
    )
    blocks = [[(b["amount"], b["collateral"]) for b in day["blocks"]] for day in days_of("--from", folder, "--days", 3)]
    assert blocks == [[("60000000.00", "1.00")], [("60000000.00", "7.00")], []]


def test_unknown_is_never_shown_as_nothing(tmp_path):
    folder = run_folder(tmp_path, [gold.position("A", 2000, "opening")], "--live", rules="mcxccl")
    day = days_of("--from", folder, "--fail-on", "warning", status=3)[-1]
    assert (day["unknown"], day["unknown_blocks"], day["blocks"]) == (["GOLD"], ["CM1"], []) and day["provisional"]
    printed = invoke("forecast", "--from", folder).stdout
    assert "unknown, and not Nil" in printed and "0.00" not in printed
    row = next(csv.DictReader(io.StringIO(invoke("forecast", "--from", folder, "--csv").stdout)))
    assert (row["amount"], row["doubt"]) == ("", "unknown in GOLD")


def test_what_the_rules_do_not_cover_is_named_though_nothing_is_blocked():
    day = ForecastDay(dt.date.min, dt.date.min, "nccl", "0.00", "0.00", None, [], [], [], not_covered=["TIN"])
    assert headline([day]) == "Nothing is blocked at the next close. Not covered by the rules, and not Nil: TIN."


def test_the_firms_total_takes_the_final_of_an_exchange_that_has_closed(mcx, tmp_path):
    ncdex = ncdex_folder(tmp_path / "ncdex")
    quote = gold.quote(28_000, MONDAY, symbol="GUARSEED10", expiry="2026-10-20", price="5400")
    invoke("run", write_lines(tmp_path / "monday.jsonl", [quote, gold.no_trades(MONDAY)]), "--out", ncdex)
    firm = answer("forecast", "--from", mcx, "--from", ncdex)
    assert [each["days"][0]["date"] for each in firm["folders"]] == [MONDAY, "2026-09-29"]
    monday, tuesday, wednesday = firm["days"][:3]
    assert (monday["date"], monday["amount"]) == (MONDAY, "148425000.00")
    assert tuesday["shortfall"] == "34725000.00", "spare collateral at one covers nothing at the other"
    assert "the peak season starts in October" in causes(wednesday) and "GUARSEED stops being" in causes(wednesday)


def test_the_exports_hold_the_figures_and_keep_codes_as_text(tmp_path):
    folder = run_folder(tmp_path, [gold.quote(30_000), gold.position("=CM/T/007", 2000)], rules="mcxccl")
    printed = invoke("forecast", "--from", folder, "--csv", "--xlsx", tmp_path / "f.xlsx").stdout
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert [(row["cm"], row["amount"], row["collateral"]) for row in rows] == [("'=CM", "50000000.00", "")] * 5
    book = openpyxl.load_workbook(tmp_path / "f.xlsx")
    assert [cell.value for cell in book["Blocks"][6]][3:6] == ["=CM", 50_000_000, "unknown"]
    assert (book["Blocks"]["D6"].data_type, book["Charges"]["H6"].value) == ("s", "007")
    assert "Nobody trades" in book["Assumptions"]["B6"].value


def test_a_trading_member_sees_nobody_elses(mcx):
    async def seen(scope):
        source = FolderReader(mcx)
        return msgspec.to_builtins(report(await project(source, await source.overview(), Assumptions()), scope))

    found = asyncio.run(seen(Scope("50001", "60002")))
    assert "H401" in json.dumps(found) and not any(day["blocks"] for day in (found["last_close"], *found["days"]))
    assert not any(word in json.dumps(found) for word in ("A101", "O501", "2,000 lots", "clearing_member"))


def test_fail_on(mcx, tmp_path):
    invoke("forecast", "--from", mcx, "--days", 1, "--fail-on", "shortfall", "--fail-on", "warning")
    invoke("forecast", "--from", mcx, "--days", 2, "--fail-on", "shortfall", status=3)
    invoke("forecast", "--from", mcx, "--days", 1, "--fail-on", "slab", status=3)
    invoke("forecast", "--from", ncdex_folder(tmp_path / "ncdex"), "--fail-on", "slab")


def test_a_closed_day_starts_from_the_next(mcx, tmp_path):
    closed = days_of("--from", mcx_folder(tmp_path / "out", live=False))
    assert closed[0]["date"] == MONDAY and closed == days_of("--from", mcx, "--date", "2026-09-25")


@pytest.mark.parametrize(
    ("flags", "status", "told"),
    [
        (["--price-move", "GLOD=5"], 1, "Did you mean GOLD?"),
        (["--price-move", "lots"], 2, "Expected a plain number"),
        (["--price-move", "-100"], 2, "above -100 percent"),
        (["--price-move", "GOLD=1", "--price-move", "GOLDM=2"], 2, "two price moves for GOLD"),
        (["--csv", "--json"], 2, "not both"),
    ],
)
def test_mistakes(mcx, flags, status, told):
    assert told in invoke("forecast", "--from", mcx, *flags, status=status).stderr
