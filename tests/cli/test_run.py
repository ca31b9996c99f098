import json

import pytest
from click.testing import CliRunner

from slabwatch.cli.main import main
from support.gold import (
    MONDAY,
    TUESDAY,
    WEDNESDAY,
    collateral,
    complete,
    hedge,
    no_trades,
    position,
    quote,
    rest_of_mcx,
    trade,
)
from support.servers import slabwatch

CLOSE = {"type": "close", "date": MONDAY}
REST = [complete("opening"), *rest_of_mcx()]
FIRST_DAY = [trade("T1", 60, buy="A"), quote(), *REST]


class Runs:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"

    def __call__(self, *files, flags=(), status=0, rules="mcxccl"):
        paths = [self.folder / f"{number}.jsonl" for number in range(len(files))]
        for path, messages in zip(paths, files, strict=True):
            path.write_text("".join(json.dumps(message) + "\n" for message in messages))
        arguments = ["run", *map(str, paths), "--rules", rules, "--out", str(self.out), *flags]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def final(self, date=MONDAY, name="final.json"):
        final = json.loads((self.out / date / name).read_text())
        return final["revision"], {
            charge["client"]: charge["amount"] for charge in final["charges"] if charge["client"]
        }

    def events(self):
        return [json.loads(line) for line in (self.out / "events.jsonl").read_text().splitlines()]


@pytest.fixture
def run(tmp_path):
    return Runs(tmp_path)


def test_the_summary_and_the_folder(run):
    result = run([*FIRST_DAY, hedge("H"), collateral("250000")])
    for text in ("mcxccl@2026-05-15", "Eligible: GOLD", "GOLD CM1/CM1/H", "10,00,000.00", "7,50,000.00"):
        assert text in result.stdout
    assert "Market OI is from the feed" in result.stderr
    assert "Warning" not in result.stderr
    names = {path.name for path in (run.out / MONDAY).iterdir()}
    reports = {"reports", "client_margins.csv", "client_blocks.csv", "limits.csv", "limit-peaks.csv"}
    assert names == {"final.json", "snapshot", "rulebook.toml", "record.json", *reports}


def test_market_oi_is_from_the_book_when_none_is_published(run):
    assert "from the book" in run([trade("T1", 60, buy="A", sell="B"), quote(None), complete("opening")]).stderr


def test_a_refused_day_writes_nothing_final_but_keeps_the_days_before(run):
    result = run([*FIRST_DAY, trade("T1", 1, buy="A", date=TUESDAY)], status=1)
    assert "stale-quotes" in result.stderr
    assert run.final() == (1, {"A": "1000000.00"})
    assert not (run.out / TUESDAY).exists()


def test_tonights_files_are_enough(run):
    run([*FIRST_DAY, trade("T2", 70, buy="H"), hedge("H"), collateral("5")])
    result = run([trade("T1", 10, buy="A", date=TUESDAY), quote(date=TUESDAY)])
    assert run.final(TUESDAY) == (1, {"A": "2000000.00"})
    assert "5.00" in result.stdout
    sequences = [event["sequence"] for event in run.events()]
    assert sequences == sorted(set(sequences))
    assert {event["date"] for event in run.events()} == {MONDAY, TUESDAY}


def test_a_night_run_twice_is_not_counted_twice(run):
    run(FIRST_DAY)
    tonight = [trade("T2", 10, buy="A", date=TUESDAY), quote(date=TUESDAY)]
    run(tonight)
    events, written = run.events(), (run.out / TUESDAY / "final.json").stat().st_mtime_ns
    assert "already has these figures" in run(tonight).stderr
    assert (run.events(), (run.out / TUESDAY / "final.json").stat().st_mtime_ns) == (events, written)


def test_a_correction_needs_revise_and_keeps_the_earlier_final(run):
    run(FIRST_DAY)
    events, corrected = run.events(), [trade("T1", 70, buy="A"), quote(), *REST]
    assert "--revise" in run(corrected, status=1).stderr
    assert (run.final(), run.events()) == ((1, {"A": "1000000.00"}), events)
    run(corrected, flags=["--revise"])
    assert run.final() == (2, {"A": "2000000.00"})
    assert run.final(name="final.r1.json") == (1, {"A": "1000000.00"})


def test_a_file_with_its_own_revision_can_be_run_again(run):
    lines = [*FIRST_DAY, CLOSE, trade("T2", 10, buy="A"), CLOSE | {"revise": True}]
    for _ in range(2):
        run(lines)
        assert (run.final(), run.final(name="final.r1.json")[0]) == ((2, {"A": "2000000.00"}), 1)


def test_what_came_after_the_last_close_is_carried_into_the_next_night(run):
    assert "1 late" in run([*FIRST_DAY, CLOSE, trade("T2", 10, buy="A")], status=1).stderr
    run([quote(date=TUESDAY), no_trades(TUESDAY)], flags=["--accept", "late"])
    assert (run.final()[1], run.final(TUESDAY)[1]) == ({"A": "1000000.00"}, {"A": "2000000.00"})


def test_a_days_snapshot_holds_nothing_of_later_days(run):
    run(
        [*FIRST_DAY, trade("T2", 30, buy="A", date=TUESDAY), position("B", 80, date=TUESDAY), quote(date=TUESDAY)],
        flags=["--accept", "missing-input"],
    )
    run([quote(date=TUESDAY), no_trades(TUESDAY)], flags=["--revise", "--accept", "drops-input"])
    assert run.final(TUESDAY) == (2, {"A": "1000000.00"})


def test_files_with_close_lines_are_read_last(run):
    run([quote(), *REST, CLOSE], [trade("T1", 60, buy="A")])
    assert run.final() == (1, {"A": "1000000.00"})


def test_live_leaves_the_last_day_open(run):
    result = run([*FIRST_DAY, trade("T2", 10, buy="A", date=TUESDAY)], flags=["--live"])
    assert "LIVE" in result.stdout
    assert "20,00,000.00" in result.stdout
    assert [path.name for path in run.out.glob("2026-*")] == [MONDAY]


def test_a_gap_between_nights_is_refused(run):
    run(FIRST_DAY)
    assert f"over {TUESDAY}" in run([quote(date=WEDNESDAY)], status=1).stderr


def test_a_folder_of_another_clearing_corporation_is_refused(run):
    run(FIRST_DAY)
    assert "follows mcxccl" in run([quote(date=TUESDAY, symbol="KAPAS")], rules="nccl", status=1).stderr


def test_a_damaged_snapshot_is_named(run):
    run(FIRST_DAY)
    snapshot = run.out / MONDAY / "snapshot"
    snapshot.write_bytes(snapshot.read_bytes()[:-9])
    assert f"{snapshot} is damaged" in run([quote(date=TUESDAY)], status=1).stderr


def test_an_input_with_nothing_to_close_is_refused(run):
    assert "No day was closed" in run([trade("T1", 0, buy="A")], status=1).stderr
    assert json.loads((run.out / "rejects.jsonl").read_text())["source"]["row"] == 1


def test_a_reject_after_the_last_close_is_told(run):
    assert "1 message rejected" in run([*FIRST_DAY, CLOSE, trade("T2", 0, buy="A", date=TUESDAY)]).stderr
    assert run.final() == (1, {"A": "1000000.00"})


def test_a_code_that_the_locale_cannot_spell_is_printed_as_escapes(tmp_path):
    day = tmp_path / "day.jsonl"
    day.write_text("".join(json.dumps(message) + "\n" for message in [trade("T1", 60, buy="क"), quote(), *REST]))
    done = slabwatch("run", day, "--rules", "mcxccl", "--out", tmp_path / "out", env={"PYTHONIOENCODING": "cp1252"})
    assert "/\\u0915" in done.stdout
