"""What must hold once a simulated installation has come to rest."""

import datetime as dt
import json

from simulation.against_naive import check_finals
from simulation.limits import check_limits
from simulation.replay import replay, require_same
from simulation.scheduler import Violation
from simulation.world import PUBLIC
from slabwatch.margin.calendar import IST
from slabwatch.schemas import snapshot, topics
from support.naive_calls import account_of, owed_in

_INTERNAL = (topics.JOURNAL, topics.CONTROL, topics.LEDGER, topics.ANSWERS)


def check(world):
    replays = {unit: replay(unit, world.log.history[unit.topic, unit.partition]) for unit in world.units}
    for topic in PUBLIC:
        expected = [sent.value for each in replays.values() for sent in each.outgoing if sent.topic == topic]
        _check_published(world, topic, expected)
    for unit, replayed in replays.items():
        require_same(f"tables: of {unit.name}", world.store.units[unit.name].tables, replayed.tables)
        _check_notes(world, unit, replayed.outgoing)
        _check_snapshots(world, unit, replayed.outgoing)
    _check_rejects(world)
    _check_blocks(world)
    check_finals(world)
    check_limits(world)


def _check_published(world, topic, expected):
    by_id, published = {}, world.log.values(topic)
    for value in dict.fromkeys(published):
        require_same(f"two contents: {topic} {_id_of(value)}", value, by_id.setdefault(_id_of(value), value))
    wanted = {_id_of(value): value for value in expected}
    require_same(f"ids: the replay uses one twice in {topic}", len(wanted), len(expected))
    require_same(f"{'lost' if wanted.keys() - by_id.keys() else 'differs'}: in {topic}", by_id, wanted)
    world.counts[f"{topic} compared"] += len(wanted)
    world.counts["repeats published"] += len(published) - len(wanted)


def _id_of(value):
    message = json.loads(value)
    return message.get("id") or (message["date"], message["revision"])


def _check_notes(world, unit, outgoing):
    """A receiver skips whatever is not above the highest that it has seen, so first copies must come in order."""
    for place in {(sent.topic, sent.partition) for sent in outgoing if sent.topic in _INTERNAL}:
        expected = [sent.value for sent in outgoing if (sent.topic, sent.partition) == place]
        wanted = set(expected)
        found = [value for value in dict.fromkeys(world.log.history[place]) if value in wanted]
        if found != expected:
            raise Violation(f"notes: those of {unit.name} to {place[0]} are missing, changed or out of order")


def _check_snapshots(world, unit, outgoing):
    expected, chunks = {}, []
    for sent in outgoing:
        if sent.topic == topics.SNAPSHOTS:
            chunks.append(sent.value)
        elif sent.topic == topics.MANIFESTS:
            expected[snapshot.read_manifest(sent.value, "").offset], chunks = snapshot.from_chunks(chunks, ""), []
    stored, offsets = world.log.history[topics.SNAPSHOTS, unit.lane], set()
    for value in world.log.history[topics.MANIFESTS, unit.lane]:
        manifest = snapshot.read_manifest(value, "")
        found = snapshot.from_chunks([stored[offset] for offset in manifest.chunks], "")
        require_same(f"snapshots: of {unit.name} at {manifest.offset}", found, expected.get(manifest.offset))
        offsets.add(manifest.offset)
    require_same(f"lost: snapshots of {unit.name}", offsets, set(expected))


def _check_rejects(world):
    """Against the inputs themselves, so that a fault which the replay shares is found too."""
    sources = [json.loads(value)["source"] for value in set(world.log.values(topics.REJECTS))]
    sources = [(source["topic"].partition(".")[2], source["partition"], source["offset"]) for source in sources]
    for place, records in world.users.inputs.items():
        for record in records:
            if record.message is None:
                where = (*place, record.offset)
                require_same(f"rejects: of the damaged record {where}", sources.count(where), 1)


def _check_blocks(world):
    """Each member's highest block is its amount in the highest final, against the collateral in force."""
    final = max(
        map(json.loads, world.log.values(topics.FINALS)), key=lambda f: (f["date"], f["revision"]), default=None
    )
    if final is None:
        return
    published = [json.loads(value) for value in world.log.values(topics.BLOCKS)]
    standing = {block["cm"]: block for block in sorted(published, key=lambda block: block["sequence"])}
    amounts = {cm: block["amount"] for cm, block in standing.items() if block["amount"] != "0.00"}
    require_same("blocks: amounts", amounts, {block["cm"]: block["amount"] for block in final["blocks"]})
    latest = _collateral_in_force(world.users.inputs["collateral", 0], final["applies_to"])
    known = {cm: block["collateral"] for cm, block in standing.items() if block["collateral"] is not None}
    require_same("blocks: collateral", known, {cm: amount for (cm, _, client), amount in latest.items() if not client})
    require_same("blocks: what compaction would keep", {block["cm"]: block for block in published}, standing)
    _check_client_blocks(world, final, latest)


def _check_client_blocks(world, final, collateral):
    published = [json.loads(value) for value in world.log.values(topics.CLIENT_BLOCKS)]
    standing = {}
    for _, block in sorted({(each["sequence"], account_of(each)): each for each in published}.items()):
        before = standing.get(account_of(block), {"sequence": 0, "amount": "0.00"})
        follows = before["sequence"] + 1, before["amount"]
        require_same("client blocks: order", (block["sequence"], block["previous_amount"]), follows)
        standing[account_of(block)] = block
    found = {
        account: (block["date"], block["revision"], block["amount"], block["collateral"])
        for account, block in standing.items()
        if block["amount"] != "0.00"
    }
    due = {
        account: (final["date"], final["revision"], amount, collateral.get(account))
        for account, amount in owed_in(final).items()
    }
    require_same("client blocks: amounts and collateral", found, due)
    require_same("client blocks: what compaction would keep", {account_of(each): each for each in published}, standing)
    world.counts["client blocks with collateral"] += len(due.keys() & collateral.keys())


def _collateral_in_force(records, applies_to):
    """The latest that is dated no later than the block's day, or than the day on which it was sent."""
    by_date = {(record.message["date"], account_of(record.message)): record for record in records if record.message}
    return {
        holder: f"{record.message['amount']}.00"
        for (date, holder), record in sorted(by_date.items(), key=str)
        if date <= max(applies_to, str(dt.datetime.fromtimestamp(record.timestamp // 1000, IST).date()))
    }
