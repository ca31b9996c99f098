"""`rejects --from`, and what `--out` makes of originals that are not one line of text."""

import json

import pytest
from click.testing import CliRunner

from slabwatch.cli.main import main
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.journal import Setup
from support.following_days import closing_quotes, trade, written
from support.gold import complete

_UNKNOWN = trade("T1", "2026-12-21", 5, symbol="GLOD")
_AWKWARD = {
    "a tombstone": b"",
    "bad UTF-8": json.dumps(trade("T2", "2026-12-21", 5, "REN#")).encode().replace(b"#", b"\xc9"),
    "a line break in a code": json.dumps(trade("T3", "2026-12-21", 5, "A#B")).encode().replace(b"#", b"\n"),
    "two messages in a record": b"\n".join([json.dumps(trade("T4", "2026-12-21", 5)).encode()] * 2),
    "an order to close": b'{"type":"close","date":"2026-12-21"}',
    "too large": json.dumps(trade("T5", "2026-12-21", 5)).encode() + b" " * 70_000,
    "a row of a table": b"type,date,cm,amount",
}


def invoke(*args):
    return CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)


def folder_of(path, values):
    engine = InMemoryEngine(Setup(load_rulebook("mcxccl"), "feed"))
    engine.feed("in\x1b[2J.jsonl", list(range(1, len(values) + 1)), values)
    (path / "rejects.jsonl").write_bytes(b"".join(reject + b"\n" for reject in engine.take("rejects")))
    return path


def test_a_reject_is_written_on_one_line_and_applies_once_corrected(tmp_path):
    folder = folder_of(tmp_path, [json.dumps(_UNKNOWN, indent=2).replace("\n", "\r\n").encode(), b"{"])
    listed = invoke("rejects", "--from", folder, "--code", "unknown-symbol", "--out", tmp_path / "again.jsonl")
    assert "has no product 'GLOD'" in listed.stdout
    assert "\x1b" not in listed.stdout
    [line] = (tmp_path / "again.jsonl").read_text().splitlines()
    assert json.loads(line) == _UNKNOWN
    (tmp_path / "again.jsonl").write_text(line.replace("GLOD", "GOLD"))
    quotes = written(tmp_path / "quotes.jsonl", [complete("opening", "2026-12-21"), *closing_quotes("2026-12-21")])
    assert (
        invoke("run", tmp_path / "again.jsonl", quotes, "--rules", "mcxccl", "--out", tmp_path / "out").exit_code == 0
    )
    assert invoke("rejects", "--from", tmp_path / "out").stdout == "No rejects.\n"


@pytest.mark.parametrize("original", _AWKWARD.values(), ids=_AWKWARD)
def test_what_is_sent_again_uncorrected_is_rejected_again_and_does_nothing_else(tmp_path, original):
    listed = invoke("rejects", "--from", folder_of(tmp_path, [original]), "--out", tmp_path / "again.jsonl")
    assert "1 could not stand as a line" in listed.stderr
    [line] = (tmp_path / "again.jsonl").read_text(encoding="utf-8").splitlines()
    assert json.loads(line)["original"] == original[:65_536].decode(errors="backslashreplace")
    assert invoke("run", tmp_path / "again.jsonl", "--rules", "mcxccl", "--out", tmp_path / "out").exit_code == 1
    assert json.loads(invoke("rejects", "--from", tmp_path / "out", "--json").stdout)["count"] == 1
    assert not list((tmp_path / "out").glob("2026-*"))


def test_all_are_counted_and_written_though_few_are_shown(tmp_path):
    folder = folder_of(tmp_path, [json.dumps(_UNKNOWN).encode()] * 9)
    with (folder / "rejects.jsonl").open("ab") as file:
        file.write(b"\xff not a reject\n")
    listed = invoke("rejects", "--from", folder, "--show", 2, "--json", "--out", tmp_path / "again.jsonl")
    [group] = json.loads(listed.stdout)["groups"]
    assert (group["count"], len(group["rejects"])) == (9, 2)
    assert len((tmp_path / "again.jsonl").read_text().splitlines()) == 9
    assert "Skipped 1 record that" in listed.stderr


def test_mistakes_are_named_and_lose_nothing(tmp_path):
    assert "Only `run` writes it" in invoke("rejects", "--from", tmp_path).stderr
    listed = folder_of(tmp_path, [b"{"]) / "rejects.jsonl"
    before = listed.read_bytes()
    assert invoke("rejects", "--from", tmp_path, "--out", listed).exit_code == 2
    assert listed.read_bytes() == before
