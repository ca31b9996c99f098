"""A clerk in a browser is never told to give a flag."""

import pytest

from slabwatch.console.flags import without_flags
from slabwatch.desk.source.saved import FolderReader
from support.console import console_on
from support.desk import invoke


@pytest.mark.parametrize(
    ("refusal", "told"),
    [
        ("It is odd. Correct the code, or use --accept unknown-account.", "It is odd. Correct the code."),
        ("It is odd, or worse, or use --accept gap.", "It is odd, or worse."),
        ("It is stale. Or use --accept stale-days.", "It is stale."),
        ("It is a twin. Leave one out or, if a tag has the id, name it with --fix-id.", "It is a twin. Leave one out."),
        ("It has none. Give --cm CODE --tm CODE", "It has none. Add a column CM. Add a column TM."),
        ("It has none. Use --fix-id TAG", "It has none. Whoever runs the watcher can settle this: its log says how."),
        ("a.csv: --opening needs positions.", "a.csv: the watcher's setting 'opening' needs positions."),
        ("a--b.csv has '--date'. See `slabwatch rejects --resolve`.", None),
    ],
)
def test_advice_that_needs_a_flag_gives_way(refusal, told):
    assert without_flags(refusal) == (told or refusal)


def test_a_refused_file_keeps_its_cause_and_names_no_flag(tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "positions.csv").write_text("Date,Client,Symbol,Expiry,Net Lots\n2026-12-21,A101,GOLD,2027-02-05,4\n")
    refused = invoke("watch", inbox, "--once", "--rules", "mcxccl", "--out", tmp_path / "out")
    assert "--cm CODE" in refused.output
    with console_on(FolderReader(tmp_path / "out"), watched=tmp_path / "out") as console:
        [file] = console.get("/api/tonight")["watcher"]["files"]
    assert file["state"] == "refused"
    assert "positions.csv" in file["reason"] and "Add a column CM. Add a column TM." in file["reason"]
    assert "--" not in file["reason"]
