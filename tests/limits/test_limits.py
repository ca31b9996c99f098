"""Past a limit comes a quick reject, with little memory. At the limit a message is applied."""

import json

from limits.capped import capped
from limits.cases import cases, trade
from slabwatch.schemas import capacity


def test_each_limit_on_the_way_through_kafka():
    done = capped("-m", "limits.cases")
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    codes = {name: [code for code, _ in rejects] for name, rejects in outcomes.items()}
    assert codes == {name: [code] if code else [] for name, (_, code) in cases().items()}
    assert max(len(message) for rejects in outcomes.values() for _, message in rejects) < 400


def test_each_limit_in_a_file_and_a_line_larger_than_memory(tmp_path):
    """A file has no timestamps to judge a date by."""
    refused = [(value, code) for value, code in cases().values() if code not in (None, "future-date")]
    with (tmp_path / "day.jsonl").open("wb") as file:
        file.writelines(value + b"\n" for value in [trade(), *(value for value, _ in refused)])
        file.write(b'{"a":"')
        # A sparse file, so the test needs no such room on the disk.
        file.truncate(file.tell() + (260 << 20))
    done = capped("-m", "slabwatch.cli", "run", tmp_path / "day.jsonl", "--rules", "mcxccl", "--out", tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    rejects = [json.loads(line) for line in (tmp_path / "rejects.jsonl").read_text().splitlines()]
    rejects.sort(key=lambda reject: reject["source"]["row"])
    assert [reject["code"] for reject in rejects] == [*(code for _, code in refused), "too-large"]
    assert max(len(reject["original"]) for reject in rejects) <= capacity.MESSAGE_BYTES * 4 / 3 + 4


def test_the_caps_are_real():
    assert "MemoryError" in capped("-c", "bytearray(260 << 20)").stderr
