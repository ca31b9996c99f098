"""The Faust application that a worker runs as a library, with no tables, web server or topics of its own."""

from typing import Any

import faust
import mode

from slabwatch.streams.kafka import clients
from slabwatch.streams.kafka.facts import AGENTS
from slabwatch.streams.kafka.failures import REQUEST_SECONDS
from slabwatch.streams.kafka.hooks.faust_parts import App, Consumer, NoTables
from slabwatch.streams.services.common.identity import Identity
from slabwatch.streams.settings import Installation

# Faust counts records, however large.
_BUFFERED_RECORDS = 64


def new_app(installation: Installation, identity: Identity) -> Any:
    security, context = installation.security, clients.ssl_context(installation.security)
    credentials: Any = context
    if security.protocol.startswith("SASL"):
        credentials = faust.SASLCredentials(
            username=security.username, password=security.password, ssl_context=context, mechanism=security.mechanism
        )
    app: Any = App(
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
        TableManager=NoTables,
    )
    app.transport.Consumer = Consumer
    return app
