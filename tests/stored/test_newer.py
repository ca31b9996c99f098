"""Whatever a later release has written stops this one with a plain message, and is left as it is."""

import json
import re
import shutil
from pathlib import Path

import pytest
import redis
from click.testing import CliRunner

from simulation.scheduler import finish
from simulation.world import World
from slabwatch.cli.main import main
from slabwatch.schemas import topics
from slabwatch.schemas.errors import NewerFormatError
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import BLOCKER, CLOSER, books_unit
from support.following_days import FIRST_DAY, closing_quotes, written
from support.servers import slabwatch

_ADVICE = "has format 6, and this release reads up to format [1-5]. Upgrade slabwatch."
_NEWER = b"\x06 laid out in a way that this release does not know"


@pytest.mark.parametrize("unit", [books_unit(0), CLOSER, BLOCKER], ids=lambda unit: unit.role)
def test_a_record_of_a_units_log(unit):
    world = World(0, faults=False).run()
    log, before = world.log.history[unit.topic, unit.partition], world.store.dump()
    log.append(_NEWER)
    with pytest.raises(
        NewerFormatError, match=f"Offset {len(log) - 1} of partition 0 of the {unit.topic} topic {_ADVICE}"
    ):
        finish(Committer(unit, world.log, world.store).reach(len(log)))
    assert world.store.dump() == before


@pytest.mark.parametrize(
    ("topic", "newer", "named"),
    [(topics.SNAPSHOTS, _NEWER, "The snapshot"), (topics.MANIFESTS, b'{"format":6,"offset":"anew"}', "A manifest")],
    ids=["snapshot", "manifest"],
)
def test_what_a_rebuild_reads(topic, newer, named):
    world, unit = World(0, faults=False).run(), books_unit(0)
    records = world.log.history[topic, unit.lane]
    records[:] = [newer] * len(records)
    world.store.restore({})
    with pytest.raises(NewerFormatError, match=f"{named} of books-0 {_ADVICE}"):
        finish(Committer(unit, world.log, world.store).poll())
    assert not world.store.units[unit.name].tables


@pytest.mark.parametrize(("role", "unit"), [("worker", "books-0"), ("blocker", "blocker")])
def test_the_tables_in_redis(role, unit, installation):
    slabwatch("init", "--rules", "nccl", "--market-oi", "book", "--partitions", 1, installation=installation)
    key = f"{installation.prefix}:{{{unit}}}:fence"
    with redis.Redis.from_url(installation.redis) as keys:
        keys.hset(key, mapping={"format": 6, "offset": "anew"})
        done = slabwatch(role, installation=installation, check=False)
        assert keys.hgetall(key) == {b"format": b"6", b"offset": b"anew"}
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert f"{key} in Redis" in done.stderr
    assert re.search(_ADVICE, done.stderr)


def _newer_final(content):
    return json.dumps(json.loads(content) | {"format": 6, "charges": "anew"}).encode()


@pytest.mark.parametrize(
    ("name", "newer"),
    [
        ("final.json", _newer_final),
        ("snapshot", lambda _: b"slabwatch snapshot 6\nanew"),
        ("rulebook.toml", lambda content: content.replace(b"format = 1", b"format = 6\nanew = true")),
    ],
    ids=["final", "snapshot", "rulebook"],
)
def test_the_files_of_a_folder(name, newer, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1" / "run", tmp_path / "run")
    path = folder / "2026-12-21" / name
    path.write_bytes(content := newer(path.read_bytes()))
    # A final is read when its day is run again, and a snapshot when the next day is.
    night = FIRST_DAY if name == "final.json" else written(tmp_path / "night.jsonl", closing_quotes("2026-12-22"))
    arguments = ["run", night, "--rules", folder / "2026-12-21" / "rulebook.toml", "--out", folder]
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert (done.exit_code, path.read_bytes()) == (1, content)
    assert str(path) in done.stderr
    assert re.search(_ADVICE, done.stderr)
