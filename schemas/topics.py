"""The Kafka topics, without an installation's prefix."""

from typing import Final

INPUTS: Final = ("trades", "positions", "market", "collateral")
EVENTS: Final = "margin-events"
LIMIT_EVENTS: Final = "limit-events"
FINALS: Final = "margin-finals"
BLOCKS: Final = "blocks"
CLIENT_BLOCKS: Final = "client-blocks"
REJECTS: Final = "rejects"
RULES: Final = "rules"
JOURNAL: Final = "journal"
CONTROL: Final = "control"
ANSWERS: Final = "answers"
LEDGER: Final = "ledger"
SNAPSHOTS: Final = "snapshots"
MANIFESTS: Final = "manifests"

# Only slabwatch writes to these. Another program's record in one of them is skipped, and counted.
GUARDED: Final = (RULES, JOURNAL, CONTROL, LEDGER, MANIFESTS, FINALS)

# Only partition 0 of these is used, however many somebody else has made them with.
SINGLE: Final = (RULES, CONTROL, LEDGER, ANSWERS, FINALS, BLOCKS, CLIENT_BLOCKS)
# Kafka keeps only the last record of each key in these.
COMPACTED: Final = (BLOCKS, CLIENT_BLOCKS)

# What these held can be sent again, or has been read. The others are the installation's memory.
REPLACEABLE: Final = (*INPUTS, EVENTS, LIMIT_EVENTS, FINALS, BLOCKS, CLIENT_BLOCKS, REJECTS, ANSWERS)
ALL: Final = (*REPLACEABLE, RULES, JOURNAL, CONTROL, LEDGER, SNAPSHOTS, MANIFESTS)
