"""`history`, `status` and `merge`, over one folder or several."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from slabwatch.desk.source.saved import FolderReader
from support import gold
from support.console import console_on
from support.desk import answer, invoke
from support.nights import OUT, day, final, run, write
from support.servers import slabwatch

BOTH = ("--from", OUT, "--from", "ncdex")
MERGE = ("merge", "margins.csv", "--column", "Other Margin", "--out", "m.csv")


@pytest.fixture
def ncdex(inputs):
    run(
        "npos21.csv nbhav21.csv --rules nccl",
        write("funds.jsonl", gold.collateral("1000", day(21), "50001")),
        out="ncdex",
    )
    return Decimal(final(21, Path("ncdex"))["blocks"][0]["amount"])


def test_history_gives_each_days_standing_final(four_nights):
    run("trade22.csv --add")
    rows = answer("history", "--from", OUT, "--client", "A", "--since", day(22), "--until", "23-09-2026")["rows"]
    who = {"commodity": "GOLD", "level": "client", "cm": "50001", "tm": "60002", "client": "A", "slab": 1}
    assert rows == [
        {"date": day(number), "revision": 2, **who, "amount": amount, "family": "mcxccl", "stale": False}
        for number, amount in ((22, "135000000.00"), (23, "136350000.00"))
    ]
    with console_on(FolderReader(OUT.absolute())) as console:
        assert console.get("/api/charges", client="A", since=day(22), until=day(23))["rows"] == rows
        console.get("/api/charges", 400, since=day(23), until=day(22))


def test_history_filters_over_both_exchanges(first_night, ncdex):
    def commodities(*flags):
        return {row["commodity"] for row in answer("history", *BOTH, *flags)["rows"]}

    assert commodities() == commodities("--cm", "50001") == commodities("--tm", "60002") == {"GOLD", "JEERA"}
    assert (commodities("--commodity", "goldm"), commodities("--commodity", "JEERAUNJHA")) == ({"GOLD"}, {"JEERA"})
    assert commodities("--tm", "60003") == commodities("--client", "a") == set()
    assert "Did you mean GOLD" in invoke("history", *BOTH, "--commodity", "GOLDD", status=1).stderr


def test_history_as_csv_keeps_a_code_from_running_as_a_formula(inputs):
    run(write("day.jsonl", gold.position("=1+1", 60), gold.quote(), *gold.rest_of_mcx()), "--rules", "mcxccl")
    heading, row = invoke("history", "--from", OUT, "--csv").stdout.splitlines()
    assert heading.startswith("date,revision,commodity,level,cm,tm,client,slab,amount")
    assert row.startswith("2026-06-08,1,GOLD,client,CM1,CM1,'=1+1,1,1000000.00")


def test_status_gives_a_folders_state(first_night):
    run("trade22.csv bhav22.csv --reason", "As usual")
    run("trade23.csv --live")
    state = answer("status", "--from", OUT)
    assert (state["last_close"]["date"], state["open_days"], state["block"]) == (day(22), [day(23)], "135000000.00")
    assert "As usual" in invoke("status", "--from", OUT).stdout


def test_status_gives_one_figure_for_the_firm(first_night, ncdex):
    firm = answer("status", *BOTH, "--from", OUT.absolute())
    assert (Decimal(firm["block"]), Decimal(firm["shortfall"])) == (13_500_000 + ncdex, ncdex - 1000)
    run("bhav22.csv --accept missing-input")
    assert "The total is of different days" in invoke("status", *BOTH).stderr


def test_merge_is_refused_when_one_exchange_lacks_the_day(first_night, ncdex):
    run("bhav22.csv --accept missing-input")
    assert "ncdex has no final for 2026-09-22" in invoke(*MERGE, *BOTH, status=1).stderr
    assert [each["folder"] for each in answer(*MERGE, *BOTH, "--date", day(21))["finals"]] == ["out", "ncdex"]


def test_merge_takes_the_block_that_stands_at_an_exchange_that_was_shut(first_night):
    rules = write("shut.toml", 'extends = "nccl"', "[calendar]", "holidays = [2026-09-22]")
    run("npos21.csv nbhav21.csv --rules", rules, out="ncdex")
    run("bhav22.csv --accept missing-input")
    assert [each["date"] for each in answer(*MERGE, *BOTH)["finals"]] == [day(22), day(21)]


def test_a_flag_that_is_given_two_values_is_refused(first_night, ncdex):
    assert "--from takes one value" in invoke("top", *BOTH, status=2).stderr
    assert "--limit takes one value" in invoke("top", "--from", OUT, "-n", 1, "--limit=2", status=2).stderr
    assert "--on takes one" in invoke("rules", "show", "nccl", "--on", day(21), "--on", day(22), status=2).stderr
    invoke("top", "--from", OUT, "-n", 1, "--limit=1")
    run("trade22.csv bhav22.csv --accept gap --accept rejects --revise --revise")
    invoke("status", *BOTH)


def test_a_folder_and_its_copy_are_not_added_up(first_night):
    assert (
        "would count twice" in invoke("status", "--from", OUT, "--from", shutil.copytree(OUT, "copy"), status=1).stderr
    )


def test_looking_for_repeats_leaves_the_short_help_flag_alone():
    assert "Example" in slabwatch("rules", "show", "-h").stdout
