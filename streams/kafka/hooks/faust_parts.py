"""Faust's classes, without the fixed waits and the folders that a worker has no use for."""

import logging
from typing import Any

import faust
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver

_FETCH_WAIT_MILLISECONDS = 50


class ConsumerThread(driver.AIOKafkaConsumerThread):
    logger = logging.getLogger("faust.transport")

    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust has no setting for how long a fetch waits, and makes it 1.5 s.

        aiokafka sends a broker one fetch at a time, and leaves out the partitions whose records have yet to be taken.
        So once the books fall a little behind, a fetch of the idle partitions alone would hold up all the others.
        """
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MILLISECONDS
        return consumer


class Consumer(driver.Consumer):
    logger = logging.getLogger("faust.transport")

    def _new_consumer_thread(self) -> ConsumerThread:
        return ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class NoTables(TableManager):
    logger = logging.getLogger("faust.tables")

    async def on_start(self) -> None:
        """Faust would first give tables a second to register, which every restart would wait for. We have none."""
        await self._update_channels()
        await self.recovery.start()


class App(faust.App):
    logger = logging.getLogger("faust.app")

    def _create_directories(self) -> None:
        """They would stay empty, and the working directory may be read-only."""
