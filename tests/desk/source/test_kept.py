"""When a kept answer is shared, when it stands though it is old, and when it is worked out again."""

import asyncio
import itertools

import pytest

from slabwatch.desk.source.kept import Kept
from slabwatch.desk.source.saved import FolderReader
from slabwatch.schemas.errors import SlabwatchError


class Scan:
    """Each gives the next number, once it is let through."""

    def __init__(self, is_held=False):
        self.numbers, self.gate = itertools.count(1), asyncio.Event()
        if not is_held:
            self.gate.set()

    async def __call__(self):
        await self.gate.wait()
        return next(self.numbers)


@pytest.mark.parametrize(("rest_seconds", "expected"), [(None, [1, 1, 2, 3]), (600, [1, 1, 1, 2])])
def test_a_rest_holds_for_a_new_basis_but_not_for_a_new_question(tmp_path, rest_seconds, expected):
    async def answers():
        kept, scan = Kept(FolderReader(tmp_path), rest_seconds), Scan()
        together = await asyncio.gather(kept.answer("a", 1, scan), kept.answer("a", 1, scan))
        return [*together, await kept.answer("a", 2, scan), await kept.answer("b", 2, scan)]

    assert asyncio.run(answers()) == expected


def test_a_slow_scan_goes_on_in_the_background_and_ends_with_its_source(tmp_path):
    async def check():
        source, scan = FolderReader(tmp_path), Scan(is_held=True)
        kept = Kept(source, wait_seconds=0)
        assert await kept.so_far("a", 1, scan) is None
        scan.gate.set()
        assert await kept.answer("a", 1, scan) == 1
        scan.gate.clear()
        assert await kept.answer("a", 2, scan) == 1
        await source.close()
        await asyncio.sleep(0)
        assert asyncio.all_tasks() == {asyncio.current_task()}

    asyncio.run(check())


def test_a_failure_is_told_and_is_not_kept(tmp_path):
    async def fail():
        raise SlabwatchError("Redis is down.")

    async def check():
        kept = Kept(FolderReader(tmp_path))
        with pytest.raises(SlabwatchError, match="down"):
            await kept.answer("a", 1, fail)
        assert await kept.answer("a", 1, Scan()) == 1

    asyncio.run(check())
