"""Topics that somebody else made or changed."""

import pytest

from slabwatch.schemas import topics
from support import kafka
from support.guar import FLAT, MONDAY, TUESDAY, blocked, bought, closing_quote
from support.running import DEADLINE, last_words

WEEK = str(7 * 86_400_000)


def test_init_mends_what_a_broker_made_for_an_early_subscriber_and_workers_and_status_check(running):
    installation = running.installation
    for topic, partitions in {"margin-finals": 3, "blocks": 3, "control": 3, "journal": 1, "margin-events": 1}.items():
        kafka.create_topic(installation, topic, partitions)
    kafka.create_topic(installation, "rules", **{"segment.ms": "999999", "unclean.leader.election.enable": "true"})
    kafka.create_topic(installation, "trades", **{"retention.ms": "86400000"})
    said = running.command("init", "--rules", "nccl", "--market-oi", "feed", "--partitions", 2).stdout
    assert f"Mended: cleanup.policy is delete on {installation.topic('blocks')}, and must be compact." in said

    settings = {name: kafka.settings_of(installation, name) for name in topics.ALL}
    assert {each["flush.messages"] for each in settings.values()} == {"1"}
    assert {each["unclean.leader.election.enable"] for each in settings.values()} == {"false"}
    assert {settings[name]["retention.ms"] for name in ("margin-finals", "rules", "journal", "control")} == {"-1"}
    assert settings["margin-events"]["retention.ms"] == str(30 * 86_400_000)
    assert (settings["rules"]["segment.ms"], settings["trades"]["retention.ms"]) == ("999999", "86400000")
    assert "Mended" not in running.command("init").stdout

    worker = running.ready("worker", limits={"services.watchdog.SETTINGS_SECONDS": 0.5})
    running.start("blocker")
    running.produce(FLAT, bought("1", 2400), closing_quote())
    assert blocked(running.close(MONDAY)) == {"CM1": "600000.00"}
    running.settle()
    running.command("audit")
    running.command("status", "--fail-on", "warning")

    kafka.replace_settings(installation, "margin-finals", {"retention.ms": WEEK})
    fault = f"retention.ms is {WEEK} on {installation.topic('margin-finals')}, and must be -1."
    worker.wait_for_output(fault, DEADLINE)
    assert fault in running.command("status", "--fail-on", "warning", status=3).stdout
    assert fault in last_words(running.start("worker"))
    assert fault in running.command("init").stdout


@pytest.mark.parametrize("lost", ["to retention", "with the topic and Redis"])
def test_rules_that_are_lost_are_recorded_again(running, lost):
    installation = running.installation
    running.init()
    worker = running.ready("worker")
    running.produce(FLAT, bought("1", 2400), closing_quote())
    running.close(MONDAY)
    (running.folder / "double.toml").write_text(
        'extends = "nccl"\n[[versions]]\neffective = 2026-06-02\nslabs.broad.rate_percent = [2, 3, 4, 5, 6]\n'
    )
    running.command("rules", "apply", "double.toml")
    assert worker.stop(DEADLINE) == 0
    if lost == "to retention":
        kafka.delete_records(installation, "rules", 0, 2)
    else:
        kafka.delete_topic(installation, "rules")
        running.wipe_redis()

    assert "slabwatch init" in running.refusal("status")
    done = running.command("init", "--rules", "nccl", "--market-oi", "feed")
    assert "had lost the rules" in done.stdout and "delete" not in done.stdout + done.stderr
    running.start("worker")
    running.produce(bought("2", 100, TUESDAY), closing_quote(TUESDAY))
    assert blocked(running.close(TUESDAY)) == {"CM1": "1500000.00"}
    running.command("rules", "apply", "nccl")
    assert blocked(running.close(TUESDAY, "--revise", "--accept", "old-rules")) == {"CM1": "750000.00"}


def test_tables_whose_topics_are_all_gone_are_called_the_only_copy(running):
    running.init(partitions=1)
    for topic in ("rules", "journal"):
        kafka.delete_topic(running.installation, topic)
    said = running.refusal("init", "--rules", "nccl", "--market-oi", "feed")
    assert "only copy" in said and "delete" not in said
