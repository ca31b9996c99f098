"""Runs `slabwatch` with faults planted: `launcher.py PLAN ARGUMENT...`, where PLAN is JSON.

Each of the plan's `faults` is [step, n, action], and strikes once, at the nth step that the regular expression matches.
The steps are:

    admitted ROLE                   the checks at its start have passed, and it has joined no group yet
    loaded UNIT                     its tables have been read from Redis
    applying UNIT                   before the engine sees the records
    committing UNIT TOPIC...        before a commit whose messages go to those topics; `rebuild` for a rebuild's step
    committed UNIT TOPIC...         after it, and before they are published
    sent TOPIC...                   Kafka has acknowledged; `messages` for the router's records

The actions are `kill`, `freeze`, `raise`, `lose` (the call fails, though it took effect), `lose always`, and a path,
which holds the step until that file exists. The plan's `limits` replace constants of streams/, by `module.NAME`.
"""

import asyncio
import importlib
import json
import multiprocessing
import os
import re
import signal
import sys
from pathlib import Path

from slabwatch.cli.main import main
from slabwatch.schemas.errors import UnavailableError
from slabwatch.state.redis_store import RedisStore
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.kafka.log import KafkaLog
from slabwatch.streams.services.common import service
from slabwatch.streams.services.router.loop import BACKLOG_KEY, MESSAGES_KEY

_FIRST_PROCESS = os.getpid()


class Faults:
    def __init__(self, faults):
        # The counts are shared with the processes that a worker forks.
        self._faults = [(pattern, multiprocessing.Value("i", count), action) for pattern, count, action in faults]

    async def at(self, step):
        for pattern, count, action in self._faults:
            if re.match(pattern, step):
                with count.get_lock():
                    left = count.value = count.value - 1
                if left == 0 or (left < 0 and action == "lose always"):
                    print(f"FAULT {pattern}: {action} at {step}", file=sys.stderr, flush=True)
                    await _strike(action)


async def _strike(action):
    if action in ("kill", "freeze"):
        # Of a worker's further processes, only the one whose step it is.
        for process in dict.fromkeys([_FIRST_PROCESS, os.getpid()]):
            os.kill(process, signal.SIGKILL if action == "kill" else signal.SIGSTOP)
    elif action == "raise":
        raise RuntimeError("a planted fault")
    elif action.startswith("lose"):
        raise UnavailableError("The reply was lost.")
    else:
        while not Path(action).exists():
            await asyncio.sleep(0.05)


def plant(faults):
    def topics_of(messages):
        routed = (MESSAGES_KEY, BACKLOG_KEY)
        return " ".join(sorted({"messages" if each.key in routed else each.topic for each in messages}))

    def committing(_, unit, commit):
        return f"{unit} {'rebuild' if commit.after.progress else topics_of(commit.outgoing)}"

    def surround(owner, name, before, after, subject):
        original = getattr(owner, name)

        async def surrounded(*args, **options):
            if before:
                await faults.at(f"{before} {subject(*args)}")
            result = await original(*args, **options)
            if after:
                await faults.at(f"{after} {subject(*args)}")
            return result

        setattr(owner, name, surrounded)

    surround(service, "check_in", None, "admitted", lambda _, role, __: role)
    surround(RedisStore, "load", None, "loaded", lambda _, unit, *__: unit)
    surround(RedisStore, "commit", "committing", "committed", committing)
    surround(KafkaLog, "send", None, "sent", lambda _, messages, *__: topics_of(messages))
    surround(Committer, "_take_batch", "applying", None, lambda committer, *_: committer.unit.name)


if __name__ == "__main__":
    plan = json.loads(sys.argv.pop(1))
    limits = [(*name.rsplit(".", 1), seconds) for name, seconds in plan["limits"].items()]
    # All are imported before any is set, since some are worked out from others.
    modules = {module: importlib.import_module(f"slabwatch.streams.{module}") for module, *_ in limits}
    for module, name, seconds in limits:
        assert hasattr(modules[module], name)
        setattr(modules[module], name, seconds)
    plant(Faults(plan["faults"]))
    main(prog_name="slabwatch")
