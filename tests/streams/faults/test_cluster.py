"""Three brokers, of which one is frozen or down. The soak freezes each of them in turn."""

import asyncio
import dataclasses
import json

import pytest
from aiokafka import errors

from slabwatch.streams.kafka import clients
from support import kafka
from support.clusters import kafka_cluster
from support.market import Market
from support.running import DEADLINE, Running
from support.servers import eventually, slabwatch

pytestmark = pytest.mark.timeout(900)
INIT = ("init", "--rules", "nccl", "--market-oi", "feed", "--partitions", 1)


def test_services_and_commands_work_with_a_broker_frozen_and_init_counts_one_that_is_down(installation, tmp_path):
    market = Market(days=1, trades=2000)
    with kafka_cluster(tmp_path) as brokers:
        installation = dataclasses.replace(installation, kafka=",".join(broker.address for broker in brokers))
        with Running(installation, tmp_path) as running:
            running.init(market.rules, market.market_oi)
            services = [running.ready("worker")]
            eventually(lambda: running.status().at_risk == [])
            coordinator = kafka.coordinator(installation, "router")
            # This error comes in the same field as that of a coordinator which is loading.
            with pytest.raises(errors.NotCoordinatorError):
                asyncio.run(offsets_from_another_broker(installation, coordinator % 3 + 1))
            with market.trading(running, market.dates[0]):
                running.wait_for_progress()
                # It leads a third of the partitions too. The cluster goes on listing it for some seconds.
                frozen = brokers[coordinator - 1]
                frozen.freeze()
                services += [running.start("worker"), running.start("blocker")]
                assert json.loads(running.command("status", "--json").stdout)["workers"] > 0
                running.wait_for_progress()
            running.close(market.dates[0])
            market.check(running)
            assert all("is ready" in service.output for service in services)
            assert [service.stop(DEADLINE) for service in services] == [0, 0, 0]

        frozen.kill()
        whole, thin = (dataclasses.replace(installation, prefix=f"{installation.prefix}-{n}") for n in range(2))
        assert "3 replicas of each topic, with 2 in sync now.\n" in slabwatch(*INIT, installation=whole).stdout
        assert "2 replicas of each topic" in slabwatch(*INIT, "--replicas", 2, installation=thin).stdout
        status = json.loads(slabwatch("status", "--json", installation=thin).stdout)
        assert thin.topic("journal") in status["at_risk"]
        assert any("One broker's failure could lose" in warning for warning in status["warnings"])


async def offsets_from_another_broker(installation, node):
    admin = await clients.start_admin(installation)
    try:
        return await admin.list_consumer_group_offsets(installation.group("router"), node)
    finally:
        await clients.stop(admin)
