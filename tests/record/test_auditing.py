import datetime as dt

import pytest
from msgspec.structs import replace

from slabwatch.record.folder import Folder
from slabwatch.record.formats import sha256_of, with_checksum
from slabwatch.schemas.record import DayRecord
from support.desk import answer, invoke
from support.nights import OUT, audited, contents, day, edit, run


def test_a_change_to_any_file_is_found_and_named(first_night):
    run("bhav22.csv --accept missing-input")
    run("trade22.csv --add")
    files = contents(but=("events.jsonl", "limit-events.jsonl", "rejects.jsonl"))
    assert len(files) > 25
    for name, content in files.items():
        middle = len(content) // 2
        (OUT / name).write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
        assert str(OUT / name) in invoke("audit", "--from", OUT, status=1).stderr
        (OUT / name).write_bytes(content)
    assert [each["recomputed"] for each in answer("audit", "--from", OUT)["days"]] == [1, 2]


@pytest.mark.parametrize("pattern", ["inputs/*", "*/final.json", "*/reports/*"])
def test_a_missing_file_is_found(first_night, pattern):
    next(OUT.glob(pattern)).unlink()
    assert "is missing" in invoke("audit", "--from", OUT, status=1).stderr


def test_a_final_that_was_edited_along_with_its_checksum_is_not_what_the_inputs_give(first_night):
    date, path = dt.date(2026, 9, 21), OUT / day(21) / "final.json"
    edition = Folder(OUT).latest(date)
    edit(path, "13500000.00", "3500000.00")
    forged = replace(edition, files=edition.files | {"final.json": sha256_of(path.read_bytes())})
    path.with_name("record.json").write_bytes(with_checksum(DayRecord(date=date, editions=[forged])))
    failure = invoke("audit", "--from", OUT, status=1).stderr
    assert "charges 50001/60002/A Rs 35,00,000.00 in GOLD, and they give Rs 1,35,00,000.00" in failure


def test_one_day_can_be_audited_alone(four_nights):
    edit(OUT / day(21) / "client_margins.csv", "135", "136")
    assert answer("audit", "--from", OUT, day(23))["agrees"]
    assert audited(status=1) == {"21": "differs", "22": "agrees", "23": "agrees", "24": "agrees"}
    assert "no final for 2026-09-25" in invoke("audit", "--from", OUT, day(25), status=1).stderr


@pytest.mark.parametrize("command", [("top",), ("explain", "--client", "A"), ("history",), ("status",)], ids=min)
def test_the_desk_refuses_an_edited_final(first_night, command):
    edit(OUT / day(21) / "final.json", "13500000.00", "3500000.00")
    assert "final.json is damaged or was edited" in invoke(*command, "--from", OUT, status=1).stderr


def test_running_the_day_again_puts_its_files_back(first_night):
    before = contents()
    for name in ("final.json", "client_margins.csv"):
        edit(OUT / day(21) / name, "13500000.00", "3500000.00")
    (OUT / day(21) / "snapshot").write_bytes(b"")
    next(OUT.glob("inputs/*")).unlink()
    run("pos21.csv bhav21.csv")
    assert contents() == before


def test_a_record_of_a_later_release_is_refused(first_night):
    edit(OUT / day(21) / "record.json", '"format": 2', '"format": 9')
    assert "record.json has format 9" in run("bhav22.csv", status=1).stderr
