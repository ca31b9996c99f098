"""Posts each client's block to a ledger in SQLite, exactly once, however often it is stopped.

python examples/ledger.py localhost:9092 slabwatch.client-blocks ledger.db
"""

import asyncio
import json
import sqlite3
import sys
from decimal import Decimal

from aiokafka import AIOKafkaConsumer

TABLES = """
CREATE TABLE IF NOT EXISTS blocked (account TEXT PRIMARY KEY, sequence INTEGER, paise INTEGER);
CREATE TABLE IF NOT EXISTS postings (id TEXT PRIMARY KEY, account TEXT, paise INTEGER);
"""


def post(ledger, account, block):
    held = ledger.execute("SELECT sequence, paise FROM blocked WHERE account = ?", [account]).fetchone()
    sequence, before = held or (0, 0)
    if block["sequence"] > sequence:
        paise = int(Decimal(block["amount"]) * 100)
        with ledger:  # One transaction.
            ledger.execute("REPLACE INTO blocked VALUES (?, ?, ?)", [account, block["sequence"], paise])
            if paise != before:
                ledger.execute("INSERT INTO postings VALUES (?, ?, ?)", [block["id"], account, paise - before])


async def main(kafka, topic, database):
    ledger = sqlite3.connect(database)
    ledger.executescript(TABLES)
    async with AIOKafkaConsumer(topic, bootstrap_servers=kafka, auto_offset_reset="earliest") as consumer:
        async for record in consumer:
            post(ledger, record.key.decode(), json.loads(record.value))


asyncio.run(main(*sys.argv[1:]))
