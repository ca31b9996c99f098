"""The ACLs that the manual lists are enough, and each one that is missing is named."""

import asyncio
import contextlib
import dataclasses
import re
import uuid

import pytest

from slabwatch.demo.servers import Kafka, free_port
from slabwatch.engine.machine import Outgoing
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.client.admin import Wanted, initialise
from slabwatch.streams.client.connected import connected
from slabwatch.streams.client.status import read_status
from slabwatch.streams.services.common.service import check_in
from slabwatch.streams.settings import Installation, KafkaSecurity
from support import kafka
from support.clusters import QUICK_START
from support.guar import FLAT, MONDAY, TUESDAY, bought, closing_quote
from support.places import ROOT
from support.running import DEADLINE, Running, last_words
from support.servers import eventually

pytestmark = pytest.mark.timeout(600)
USERS = ("init", "worker", "blocker", "desk")


def listed_for(user, prefix):
    """From the table in the manual, whose rows are who, operation, kind and names."""
    rows = re.findall(
        r"^\| (.+) \| (\w+) \| (topic|group) \| (.+) \|$", (ROOT / "docs/kafka/security.md").read_text(), re.M
    )
    who = {"init": "`init`", "desk": "Other commands"}.get(user, f"`{user}`")
    return [
        (kind, f"{prefix}.{name}", operation)
        for whose, operation, kind, names in rows
        if whose in (who, "All")
        for name in re.findall("`(.+?)`", names)
    ]


class Guarded:
    """`admin` may do anything, through the listener that has no login."""

    def __init__(self, admin, address, granted):
        self.admin, self._address, self._granted = admin, address, granted

    def user(self, name, *without):
        """Each of `without` is a kind and an operation, on one name or on all."""
        acls = {
            (kind, resource, operation)
            for kind, resource, operation in listed_for(name, self.admin.prefix)
            if {(kind, operation), (kind, operation, resource.partition(".")[2])}.isdisjoint(without)
        }
        kafka.change_acls(self.admin, name, self._granted.get(name, set()), acls)
        self._granted[name] = acls
        security = KafkaSecurity("SASL_PLAINTEXT", username=name, password=name)
        return dataclasses.replace(self.admin, kafka=self._address, security=security)


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    broker, address = Kafka(tmp_path_factory.mktemp("kafka")), f"127.0.0.1:{free_port()}"
    logins = " ".join(f'user_{name}="{name}"' for name in USERS)
    broker.java_options = QUICK_START
    broker.settings = {
        "listeners": f"{broker.listeners},SASL_PLAINTEXT://{address}",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
            f"org.apache.kafka.common.security.plain.PlainLoginModule required {logins};"
        ),
    }
    with broker:
        yield broker.address, address, {}


@pytest.fixture
def guarded(broker, servers):
    return Guarded(Installation(broker[0], servers.redis, uuid.uuid4().hex), *broker[1:])


def init(installation):
    return initialise(installation, Wanted(load_rulebook("nccl"), "feed", 1))


async def checking_in(installation, role):
    with contextlib.ExitStack() as held:
        await check_in(installation, role, held)


async def on_servers(installation, work):
    async with connected(installation) as servers:
        return await work(servers)


def test_the_listed_acls_are_enough_and_one_that_is_taken_away_is_named(guarded, tmp_path):
    asyncio.run(init(guarded.user("init")))
    with (
        Running(guarded.user("worker"), tmp_path) as workers,
        Running(guarded.user("blocker"), tmp_path) as blockers,
        Running(guarded.user("desk"), tmp_path) as desk,
    ):
        worker, blocker = workers.ready("worker", "--keep-days", 1), blockers.start("blocker")
        days = [
            (bought(date, 2400, date), closing_quote(date), {"type": "close", "date": date})
            for date in (MONDAY, TUESDAY)
        ]
        desk.command("send", desk.file_of([FLAT, *days[0], *days[1]]), "--out", "out")
        desk.settle()
        eventually(lambda: kafka.spans(guarded.admin, "manifests")[0][0] > 0, DEADLINE)
        for command in (["audit"], ["rejects"], ["export", TUESDAY, "--out", "day.jsonl"]):
            desk.command(*command)
        assert [worker.poll(), blocker.poll()] == [None, None]

        guarded.user("worker", ("group", "Read", "agents"))
        assert re.search(rf"no ACL allows .*Read on the group .*{guarded.admin.prefix}\.agents", last_words(worker))


def test_each_missing_acl_is_named_with_its_operation(guarded):
    def refused(coroutine):
        with pytest.raises(SlabwatchError, match="no ACL allows") as error:
            asyncio.run(coroutine)
        return str(error.value).replace(guarded.admin.prefix, "P")

    assert "Create on the topic P.answers, P.blocks" in refused(init(guarded.user("init", ("topic", "Create"))))
    assert "Write on the topic P.rules" in refused(init(guarded.user("init", ("topic", "Write", "rules"))))
    said = refused(init(guarded.user("init", ("topic", "DescribeConfigs"), ("topic", "AlterConfigs"))))
    assert "DescribeConfigs on the topic P.answers" in said
    asyncio.run(init(guarded.admin))
    said = refused(checking_in(guarded.user("worker", ("topic", "DescribeConfigs")), "worker"))
    assert "DescribeConfigs on the topic P.trades" in said
    faults = asyncio.run(read_status(guarded.user("desk", ("topic", "DescribeConfigs")))).faults
    assert any("no ACL allows DescribeConfigs" in fault for fault in faults)
    kafka.replace_settings(guarded.admin, "blocks", {"cleanup.policy": "delete"})
    said = refused(init(guarded.user("init", ("topic", "AlterConfigs"))))
    assert "cleanup.policy is delete on P.blocks" in said and "AlterConfigs on the topics P.*" in said
    assert asyncio.run(init(guarded.user("init"))).mended
    for role in ("worker", "blocker"):
        needs = [acl for acl in listed_for(role, "P") if not acl[2].startswith("Describe")]
        for kind, operation in sorted({(kind, operation) for kind, _, operation in needs}):
            names = {name for its_kind, name, its_operation in needs if (its_kind, its_operation) == (kind, operation)}
            said = refused(checking_in(guarded.user(role, (kind, operation)), role))
            # Without the rules, a service gets no further.
            expected = {"P.rules"} if "P.rules" in names else names
            assert f"{operation} on the {kind} " in said and set(re.findall(r"P\.[\w-]+", said)) == expected
    assert "Read on the topic P.journal." in refused(
        checking_in(guarded.user("worker", ("topic", "Read", "journal")), "worker")
    )

    said = refused(on_servers(guarded.user("desk", ("group", "Describe")), lambda s: s.groups.offsets("router")))
    assert "Describe on the group P.router." in said
    request = [Outgoing(0, "control", b"")]
    said = refused(on_servers(guarded.user("desk", ("topic", "Write", "control")), lambda s: s.log.send(request)))
    assert "Write on the topic P.control." in said
    said = refused(on_servers(guarded.user("desk", ("topic", "Write")), lambda s: s.log.send(request)))
    assert "Write on the topics P.*." in said
