"""Holds each final against the naive calculator, fed with what the users sent before each partition's seal."""

import json

from simulation.replay import require_same
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Discard, InputBatch, Seal, Setup, Verdict
from slabwatch.schemas.journal_records import unpack
from support.naive import Calculator, summary


def check_finals(world):
    answers = [answer for answer in world.users.answers.values() if answer.outcome == "closed"]
    seals = [_at_each_seal(world, partition) for partition in range(world.partitions)]
    finals = {(final["date"], final["revision"]): final for final in map(json.loads, world.log.values(topics.FINALS))}
    require_same("finals: one for each close that succeeded", len(finals), len(answers))
    for answer in answers:
        seen, taken = zip(*(each[answer.attempt] for each in seals), strict=True)
        ends = world.users.acknowledged[answer.attempt]
        due = {(*place, offset) for place, end in ends.items() if place[0] != topics.RULES for offset in range(end)}
        require_same(f"uncovered: sent before {answer.attempt}, and not before its seal", due.difference(*seen), set())
        world.counts["revisions"] += answer.final.revision > 1
        # A list goes to every partition. One that races with a close can be in time for some and late for others.
        if any(_lists(messages) != _lists(taken[0]) for messages in taken):
            world.counts["finals with a list astride the seal"] += 1
            continue
        calculator = Calculator(answer.rulebook, world.scenario.market_oi)
        calculator.messages = [message for messages in taken for message in messages]
        date = str(answer.final.date)
        require_same(f"naive: {date}", summary(finals[date, answer.final.revision]), calculator.final(date))
        world.counts["finals held against the naive calculator"] += 1
        world.counts["charges held against the naive calculator"] += len(answer.final.charges)


def _at_each_seal(world, partition):
    """By attempt: the records seen so far, and the messages that count. Repeats are told by a set, not by order."""
    discards = set()
    calculator, seen, seals, dates, position = Calculator(None, world.scenario.market_oi), set(), {}, {}, -1
    for entry in (entry for value in world.log.history[topics.JOURNAL, partition] for entry in unpack(value)):
        if isinstance(entry, Setup) and entry.position > position:
            calculator.rulebook, position = entry.rulebook, entry.position
        elif isinstance(entry, InputBatch):
            take_batch(world, entry, calculator, seen)
        elif isinstance(entry, Seal) and entry.attempt not in seals:
            seals[entry.attempt], dates[entry.attempt] = (set(seen), list(calculator.messages)), entry.request.date
        elif isinstance(entry, Discard) and entry.request.id not in discards:
            discards.add(entry.request.id)
            calculator.discard(str(entry.request.date))
        elif isinstance(entry, Verdict) and (date := dates.pop(entry.attempt, None)) and entry.commit:
            calculator.close(str(date))
    return seals


def take_batch(world, batch, calculator, seen):
    place = batch.origin.partition(".")[2], batch.partition
    for offset in batch.offsets:
        message = world.users.inputs[place][offset].message
        if (*place, offset) in seen:
            world.counts["repeats in the journal"] += 1
        elif message is not None and not batch.stray and calculator.take(message):
            world.counts["late messages"] += message["date"] == calculator.last_closed
        seen.add((*place, offset))


def _lists(messages):
    return {id(message) for message in messages if message["type"] == "positions_complete"}
