"""`audit` of what an earlier release worked out."""

import json

import pytest

from support import kafka
from support.upgrades import RELEASED, left_by


@pytest.mark.parametrize("release", RELEASED)
def test_an_audit_across_an_upgrade_finds_a_forged_final_and_an_edited_position(running, release):
    def differences():
        done = running.command("audit", "--json", check=False)
        found = json.loads(done.stdout)["firsts"]
        assert done.returncode == (1 if found else 0)
        return set(found)

    left_by(release, running)
    running.ready("worker")
    running.ready("blocker")
    running.settle()
    assert differences() == set()

    [final] = running.read("margin-finals")
    final["blocks"][0]["amount"] = "1.00"
    kafka.produce(running.installation, "margin-finals", [final])
    assert differences() == {"finals"}

    clients, asha = running.key("books-1", "clients:GOLD"), "CM1\tTM1\tASHA"
    row = running.rows(clients)[asha]
    row["lots"][1] += 1
    running.redis.hset(clients, asha, json.dumps(row))
    assert differences() == {"finals", "rows"}
