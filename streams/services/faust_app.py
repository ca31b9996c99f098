"""The Faust application that a worker runs as a library, with no tables, web server or topics of its own."""

import logging
from typing import Any

import faust
import mode
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver

from slabwatch.streams.kafka import clients
from slabwatch.streams.kafka.facts import AGENTS
from slabwatch.streams.kafka.failures import REQUEST_SECONDS
from slabwatch.streams.services.identity import Identity
from slabwatch.streams.settings import Installation

# Faust counts records, however large.
_BUFFERED_RECORDS = 64
_FETCH_WAIT_MILLISECONDS = 50


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    logger = logging.getLogger("faust.transport")

    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust has no setting for how long a fetch waits, and makes it 1.5 s.

        aiokafka sends a broker one fetch at a time, and leaves out the partitions whose records have yet to be taken.
        So once the books fall a little behind, a fetch of the idle partitions alone would hold up all the others.
        """
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MILLISECONDS
        return consumer


class _Consumer(driver.Consumer):
    logger = logging.getLogger("faust.transport")

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class _NoTables(TableManager):
    logger = logging.getLogger("faust.tables")

    async def on_start(self) -> None:
        """Faust would first give tables a second to register, which every restart would wait for. We have none."""
        await self._update_channels()
        await self.recovery.start()


class _App(faust.App):
    logger = logging.getLogger("faust.app")

    def _create_directories(self) -> None:
        """They would stay empty, and the working directory may be read-only."""


def new_app(installation: Installation, identity: Identity) -> Any:
    security, context = installation.security, clients.ssl_context(installation.security)
    credentials: Any = context
    if security.protocol.startswith("SASL"):
        credentials = faust.SASLCredentials(
            username=security.username, password=security.password, ssl_context=context, mechanism=security.mechanism
        )
    app: Any = _App(
        installation.group(AGENTS),
        broker=[f"kafka://{server}" for server in clients.client_settings(installation)["bootstrap_servers"]],
        broker_client_id=identity.id,
        consumer_group_instance_id=identity.instance_id,
        broker_credentials=credentials,
        broker_session_timeout=clients.SESSION_SECONDS,
        broker_rebalance_timeout=clients.SESSION_SECONDS,
        broker_request_timeout=REQUEST_SECONDS,
        broker_heartbeat_interval=1,
        agent_supervisor=mode.CrashingSupervisor,
        key_serializer="raw",
        value_serializer="raw",
        stream_buffer_maxsize=_BUFFERED_RECORDS,
        stream_wait_empty=False,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        TableManager=_NoTables,
    )
    app.transport.Consumer = _Consumer
    return app
