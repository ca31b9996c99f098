"""An installation's earlier days and revisions, and the folder that `close` writes of them."""

import json

from support.desk import answer, write_lines
from support.guar import FLAT, MONDAY, bought, closing_quote


def test_history_and_an_earlier_revision(running):
    def asked(*command):
        return json.loads(running.command(*command, "--json").stdout)

    running.init()
    running.start("worker")
    day = write_lines(
        running.folder / "day.jsonl",
        [FLAT, bought("1", 2400), closing_quote(), closing_quote() | {"date": "2026-01-05"}],
    )
    assert "left out 1 message" in running.command("send", day, "--date", MONDAY).stderr
    out = running.folder / "kept"
    running.command("close", MONDAY, "--out", out)
    running.produce(bought("2", 100))
    for _ in range(2):
        running.command("close", MONDAY, "--revise", "--out", out)

    [row] = asked("history", "--client", "A")["rows"]
    assert (row["revision"], row["amount"]) == (2, "750000.00")
    assert answer("history", "--client", "A", "--from", out)["rows"] == [row]
    first = ("explain", "--client", "A", "--revision", 1)
    assert asked(*first)["amount"] == answer(*first, "--from", out)["amount"] == "600000.00"
    assert "no revision 3" in running.refusal("top", "--revision", 3)
    [audited] = answer("audit", "--from", out)["days"]
    assert (audited["state"], len(audited["unchecked"])) == ("agrees", 0)
