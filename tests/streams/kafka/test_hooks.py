"""A private name that a library has dropped would be overridden, or assigned, to no effect."""

import ast
import importlib
import inspect
import re

import faust
import pytest
from aiokafka import AIOKafkaConsumer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import AIOKafkaConnection
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.protocol.commit import OffsetFetchRequest
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver

from support.places import ROOT

HOOKS = {
    AIOKafkaClient: "_get_conn_lock _get_conn _conns _sync_task _md_synchronizer _metadata_update _loop _client_id "
    "_request_timeout_ms _ssl_context _security_protocol _sasl_mechanism _sasl_plain_username _sasl_plain_password",
    AIOKafkaConnection: "_writer",
    AIOKafkaConsumer: "_subscription _coordinator _fetch_max_wait_ms",
    AIOKafkaAdminClient: "_send_request",
    OffsetFetchRequest: "_consumer_group",
    PartitionRecords: "_consumer_record",
    driver.AIOKafkaConsumerThread: "_create_worker_consumer",
    driver.Consumer: "_new_consumer_thread",
    TableManager: "_update_channels",
    faust.App: "_create_directories",
}


@pytest.mark.parametrize("owner", HOOKS, ids=lambda owner: owner.__name__)
def test_the_library_still_reads_each_hook(owner):
    source = "".join(inspect.getsource(each) for each in owner.__mro__ if each.__module__.startswith(("aiok", "faust")))
    assert [name for name in HOOKS[owner].split() if not re.search(rf"self\.{name}\b(?! =)", source)] == []


@pytest.mark.parametrize("module", ["admin.client", "consumer.consumer", "producer.producer"])
def test_each_client_makes_its_network_client_by_the_name_that_is_replaced(module):
    assert "= AIOKafkaClient(" in inspect.getsource(importlib.import_module(f"aiokafka.{module}"))


def test_no_other_folder_reaches_into_an_object():
    reaching = [
        f"{path.name}: {ast.unparse(node)}"
        for path in (ROOT / "streams").rglob("*.py")
        if path.parent.name != "hooks"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and re.fullmatch(r"_(?!_|replace|asdict|fields|exit)\w+", node.attr)
        if ast.unparse(node.value) not in ("self", "cls")
    ]
    assert reaching == []
