"""Every metric that slabwatch serves."""

from typing import Literal, NamedTuple


class Metric(NamedTuple):
    name: str
    kind: Literal["counter", "gauge", "histogram"]
    help: str
    labels: tuple[str, ...] = ()


# The health of a worker or a blocker.
ROUTED = Metric("slabwatch_routed_messages_total", "counter", "Input messages written to the journal", ("topic",))
APPLIED = Metric("slabwatch_applied_records_total", "counter", "Log records applied and committed", ("role",))
PUBLISHED = Metric("slabwatch_published_messages_total", "counter", "Messages published from outboxes", ("topic",))
REJECTED = Metric("slabwatch_rejected_messages_total", "counter", "Rejects published by this process")
COMMITS = Metric("slabwatch_commits_total", "counter", "Commits to Redis, done or fenced", ("role", "outcome"))
REBUILDS = Metric("slabwatch_rebuilds_total", "counter", "Tables rebuilt from Kafka", ("role",))
BACKLOG = Metric("slabwatch_backlog_records", "gauge", "Records that wait for this process", ("role",))
BACKLOG_AGE = Metric("slabwatch_backlog_age_seconds", "gauge", "How long the oldest record has waited", ("role",))
SKIPPED = Metric("slabwatch_skipped_records_total", "counter", "Foreign records that this process found", ("topic",))
OWNED = Metric("slabwatch_owned_partitions", "gauge", "Partitions assigned to this process", ("role",))
DELAY = Metric("slabwatch_event_delay_seconds", "histogram", "From a message's timestamp to its events' publication")

# The business figures, which the console reads from the tables. A member's `tm` and `client` labels may be empty.
_COMMODITY = ("commodity",)
_TEST = ("commodity", "test", "unit")
_ENTITY = ("commodity", "level", "cm", "tm", "client")
_HOLDER = ("commodity", "test", "level", "cm", "tm", "client", "group")
_MEMBER = ("cm",)
OPEN_INTEREST = Metric("slabwatch_open_interest", "gauge", "Market OI in futures, as a quantity", ("commodity", "unit"))
OPEN_VALUE = Metric("slabwatch_open_interest_rupees", "gauge", "Market OI in futures, as a value", _COMMODITY)
THRESHOLD = Metric("slabwatch_threshold", "gauge", "What OI must exceed to pass a test of eligibility", _TEST)
THRESHOLD_USED = Metric("slabwatch_threshold_ratio", "gauge", "OI divided by that threshold: above 1 passes", _TEST)
ELIGIBLE = Metric("slabwatch_eligible", "gauge", "1 while the commodity is charged", _COMMODITY)
NOT_COVERED = Metric("slabwatch_not_covered", "gauge", "1 if the rules in force omit the commodity", _COMMODITY)
MARGIN = Metric("slabwatch_margin_rupees", "gauge", "The live margin of all entities together", _COMMODITY)
SLAB = Metric("slabwatch_slab", "gauge", "The slab of an entity above slab 0", _ENTITY)
AMOUNT = Metric("slabwatch_amount_rupees", "gauge", "The live margin of an entity above slab 0", _ENTITY)
SHARE = Metric("slabwatch_share_ratio", "gauge", "Its share of market OI, or of the position limit", _ENTITY)
NEAR = Metric("slabwatch_nearing_slab", "gauge", "The slab that an entity is nine tenths of the way to", _ENTITY)
BREACH = Metric("slabwatch_limit_breach", "gauge", "1 for an entity above its position limit", _ENTITY)
PEAK = Metric("slabwatch_recent_peak_slab", "gauge", "The highest slab of one that crossed up in 5 minutes", _ENTITY)
CROSSINGS = Metric("slabwatch_crossings_total", "counter", "Upward slab crossings", ("commodity", "level", "slab"))
LIMIT_USED = Metric("slabwatch_limit_used_ratio", "gauge", "A position over its limit, from 0.8 on", _HOLDER)
LIMIT_STATE = Metric("slabwatch_limit_state", "gauge", "Of those: 0 within the limit, 1 near it, 2 in breach", _HOLDER)
LIMIT_CROSSINGS = Metric(
    "slabwatch_limit_crossings_total", "counter", "Rises to near or breach", ("commodity", "level", "state")
)
LIMIT_NOT_COVERED = Metric("slabwatch_limit_not_covered", "gauge", "1 if the rules give it no limit", _COMMODITY)
BLOCK = Metric("slabwatch_block_rupees", "gauge", "The block that stands", _MEMBER)
COLLATERAL = Metric("slabwatch_collateral_rupees", "gauge", "What is free for this margin", _MEMBER)
SHORTFALL = Metric("slabwatch_shortfall_rupees", "gauge", "The part of the block that collateral leaves bare", _MEMBER)
CALLS = Metric("slabwatch_client_calls", "gauge", "Clients' calls of the last six closes", ("cm", "tm", "state"))
CLIENT_SHORTFALL = Metric(
    "slabwatch_client_shortfall_rupees", "gauge", "What a client is short by at the last close", ("cm", "tm", "client")
)
PENALTY = Metric("slabwatch_client_penalty_rupees", "gauge", "Estimated, on the last six closes' calls", ("cm", "tm"))
LIVE_BLOCK = Metric("slabwatch_live_block_rupees", "gauge", "What a close of the open day would block now", _MEMBER)
LIVE_SHORTFALL = Metric("slabwatch_live_shortfall_rupees", "gauge", "The part of that which would be bare", _MEMBER)
WATCHER_UP = Metric("slabwatch_watcher_up", "gauge", "0 once a watcher that ran has been silent for a minute")
WATCHER_PROBLEMS = Metric("slabwatch_watcher_problems", "gauge", "Inboxes, servers and recipients that it cannot use")
UNDELIVERED = Metric("slabwatch_watcher_undelivered_messages", "gauge", "Notifications that wait to be sent")
HELD_UP = Metric("slabwatch_watcher_held_up_days", "gauge", "Days that are refused, or are not final by --due")
LAST_CLOSE = Metric("slabwatch_last_close_timestamp_seconds", "gauge", "00:00 IST on the last closed business day")
CLOSE_DUE = Metric("slabwatch_close_due_timestamp_seconds", "gauge", "00:00 IST on the next close's applies-to day")
PRICE_AGE = Metric("slabwatch_price_age_seconds", "gauge", "Since any of the commodity's prices changed", _COMMODITY)
MARKET_OPEN = Metric("slabwatch_market_open", "gauge", "1 during the commodity's market hours", _COMMODITY)
REJECTS = Metric("slabwatch_rejects_total", "counter", "Messages rejected by the whole installation")
FOREIGN = Metric("slabwatch_foreign_records_total", "counter", "Records of other programs in our topics", ("topic",))
LATE = Metric("slabwatch_late_messages", "gauge", "Messages for the last closed day that its final lacks")
UNRECORDED = Metric("slabwatch_unrecorded_closes", "gauge", "Closed days that Kafka keeps because no folder has them")
WHOLE = Metric("slabwatch_tables_whole", "gauge", "1 unless Redis lacks some tables, or they are being rebuilt")
PROCESSES = Metric("slabwatch_live_processes", "gauge", "Workers and blockers lately heard from", ("role",))
