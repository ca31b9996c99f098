"""The desk's questions as ordinary blocking calls. Their keywords are the commands' flags."""

import asyncio
import os
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from slabwatch.desk.calls import Calls
from slabwatch.desk.conditions import Conditions
from slabwatch.desk.figures import Day, Figure, day_in, figure_in, percent_in, text_of
from slabwatch.desk.firm import Firm, Origin
from slabwatch.desk.forecast.assumptions import DEFAULT_DAYS, Expiring
from slabwatch.desk.forecast.firm import FirmForecast
from slabwatch.desk.forecast.report import Forecast
from slabwatch.desk.history import ChargeFilter, ChargeHistory
from slabwatch.desk.limits.groups import GroupListing
from slabwatch.desk.limits.uses import LimitListing
from slabwatch.desk.notables import Notable, notables_of
from slabwatch.desk.questions import Code, ExplanationWithLimits, LimitsOnly, Peaks, Questions
from slabwatch.desk.reconcile.reconciler import Reconciler, Reconciliation
from slabwatch.desk.reduce.reduction import DEFAULT_CLIENTS, Reduction
from slabwatch.desk.scope import Scope
from slabwatch.desk.source.installation import InstallationReader
from slabwatch.desk.source.saved import FolderReader
from slabwatch.desk.status import FirmStatus, FolderStatus, InstallationStatus
from slabwatch.desk.top.ranker import Levels, Top
from slabwatch.desk.what_if.basket import Basket
from slabwatch.desk.what_if.trial import WhatIf
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitLevel
from slabwatch.streams.settings import Installation, KafkaSecurity

T = TypeVar("T")
_FULL = Decimal(100)


class Desk:
    """Each call answers from the figures as they then stand.

    It has an event loop of its own, on a thread, so it can be called from a notebook or from several threads.
    """

    def __init__(self, origins: Sequence[Origin]) -> None:
        self._firm = Firm(origins)
        self._loop = asyncio.new_event_loop()
        self._one_at_a_time = threading.Lock()
        self._thread = threading.Thread(target=self._loop.run_forever, name="slabwatch desk", daemon=True)
        self._thread.start()

    @classmethod
    def open(cls, folder: str | os.PathLike[str], *others: str | os.PathLike[str]) -> Self:
        """`status`, `forecast` and `history` take a folder for each exchange together."""
        paths = [Path(each) for each in (folder, *others)]
        if missing := [path for path in paths if not path.is_dir()]:
            raise UsageError(f"There is no folder {missing[0]}.")
        return cls([FolderReader(path) for path in paths])

    @classmethod
    def connect(
        cls, redis: str, prefix: str = "slabwatch", kafka: str | None = None, security: KafkaSecurity | None = None
    ) -> Self:
        """Kafka is needed only for a closed day's books, the servers' status, and finals over 30 closes old."""
        return cls([InstallationReader(Installation(kafka or "", redis, prefix, security or KafkaSecurity()))])

    @property
    def conditions(self) -> Conditions:
        """Those of the last answer."""
        return self._firm.conditions

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(self._firm.release(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def status(self) -> FolderStatus | InstallationStatus | FirmStatus:
        return self._answer(self._firm.status())

    def top(
        self,
        *,
        commodity: Code = None,
        level: Levels | None = None,
        by: Literal["account", "group"] = "account",
        member: Code = None,
        cm: Code = None,
        tm: Code = None,
        limit: int = 10,
        date: Day | None = None,
        revision: int | None = None,
    ) -> Top | GroupListing:
        if by == "group" and level:
            raise UsageError("--by group ranks groups, so it cannot go with --level.")

        async def question(asked: Questions) -> Top | GroupListing:
            asked = asked.within(cm, tm, member)
            return await (asked.groups(commodity, limit) if by == "group" else asked.top(commodity, level, limit))

        return self._ask(question, date, revision)

    def explain(
        self,
        *,
        client: Code = None,
        group: Code = None,
        cm: Code = None,
        tm: Code = None,
        commodity: Code = None,
        date: Day | None = None,
        revision: int | None = None,
    ) -> ExplanationWithLimits | LimitsOnly | GroupListing:
        if group is not None and client is not None:
            raise UsageError("--group cannot go with --client.")

        async def question(asked: Questions) -> ExplanationWithLimits | LimitsOnly | GroupListing:
            answer: ExplanationWithLimits | LimitsOnly
            if group is not None:
                groups = await asked.within(cm, tm).groups(commodity, 1, group)
                self.conditions.note(limit=any(each.use.breach for one in groups.groups for each in one.limits))
                return groups
            member = await asked.uncharged_member(cm, tm, client)
            if member and (limits := await asked.limit_workings(member, commodity)):
                answer = LimitsOnly(limits)
            else:
                answer = await asked.explain(await asked.entity(cm, tm, client), commodity, sharing=True, limits=True)
            self.conditions.note(limit=any(each.use.breach for each in answer.limits or ()))
            return answer

        return self._ask(question, date, revision)

    def letter(
        self,
        *,
        client: Code,
        cm: Code = None,
        tm: Code = None,
        commodity: Code = None,
        date: Day | None = None,
        revision: int | None = None,
    ) -> str:
        """The page that `explain --html` writes."""

        async def question(asked: Questions) -> str:
            return await asked.letter(await asked.entity(cm, tm, client), commodity)

        return self._ask(question, date, revision)

    def what_if(
        self,
        *,
        client: Code = None,
        cm: Code = None,
        tm: Code = None,
        symbol: Code = None,
        expiry: Day | None = None,
        option: Literal["CE", "PE"] | None = None,
        strike: Figure | None = None,
        buy: int | None = None,
        sell: int | None = None,
        oi_change: int = 0,
        price_move: Figure | None = None,
        price: Figure | None = None,
        orders: str | os.PathLike[str] | None = None,
        date: Day | None = None,
    ) -> WhatIf | Basket:
        """With `orders`, the codes fill in what its table lacks."""
        order: dict[str, Any] = {"symbol": symbol, "expiry": day_in(expiry), "option": option, "buy": buy, "sell": sell}
        figures = {"strike": strike, "price_move": price_move, "price": price}
        order |= {"oi_change": oi_change, **{name: text_of(value) for name, value in figures.items()}}
        if orders and (given := [f"--{name.replace('_', '-')}" for name, value in order.items() if value]):
            raise UsageError(f"--orders takes its orders from the file, at today's market. Drop {', '.join(given)}.")
        needed = {} if orders else {"client": client, "symbol": symbol, "expiry": expiry}
        if lacking := [name for name, value in needed.items() if value is None]:
            raise UsageError(f"Missing option '--{lacking[0]}'. For a file of orders, give --orders.")
        rows = []
        if orders:
            from slabwatch.desk.what_if.order_table import read_orders  # The readers of tables are slow to import.

            rows = read_orders(Path(orders), cm, tm, client)

        async def question(asked: Questions) -> WhatIf | Basket:
            answer = await (asked.what_if_all(rows) if rows else asked.what_if(cm, tm, client or "", **order))
            self.conditions.note_orders(answer)
            return answer

        return self._ask(question, date, of_collateral=True)

    def reduce(
        self,
        *,
        client: Code = None,
        cm: Code = None,
        tm: Code = None,
        to_slab: int = 0,
        commodity: Code = None,
        limit: int = DEFAULT_CLIENTS,
        date: Day | None = None,
    ) -> Reduction:
        if to_slab < 0:
            raise UsageError("The lowest slab is 0.")

        async def question(asked: Questions) -> Reduction:
            return await asked.reduce(await asked.entity(cm, tm, client), commodity, to_slab, limit)

        return self._ask(question, date)

    def limits(
        self,
        *,
        above: Figure = LISTED_PERCENT,
        commodity: Code = None,
        level: LimitLevel | None = None,
        member: Code = None,
        cm: Code = None,
        tm: Code = None,
        peaks: bool = False,
        date: Day | None = None,
        revision: int | None = None,
    ) -> LimitListing | Peaks:
        least = percent_in(str(above))

        async def question(asked: Questions) -> LimitListing | Peaks:
            asked = asked.within(cm, tm, member)
            if reason := await asked.why_untested(commodity, level):
                self.conditions.untested["limit"] = reason
            if peaks:
                found = await asked.peaks(commodity, level)
                self.conditions.note(limit=found.peaks)
                return found
            listing = await asked.limits(commodity, level, least)
            over = await asked.limits(commodity, level, _FULL) if least > _FULL else listing
            self.conditions.note(limit=any(row.breach for row in over.rows))
            return listing

        return self._ask(question, date, revision)

    def forecast(
        self,
        *,
        days: int = DEFAULT_DAYS,
        price_move: Figure | Iterable[str] = (),
        expiring: Expiring = "roll",
        date: Day | None = None,
    ) -> Forecast | FirmForecast:
        """A `price_move` is a percentage or `COMMODITY=PERCENT`, and there may be several."""
        moves = [str(price_move)] if isinstance(price_move, str) or not isinstance(price_move, Iterable) else price_move
        return self._answer(self._firm.forecast(days, moves, expiring, day_in(date)))

    def history(
        self,
        *,
        since: Day | None = None,
        until: Day | None = None,
        client: Code = None,
        cm: Code = None,
        tm: Code = None,
        commodity: Code = None,
    ) -> ChargeHistory:
        return self._answer(
            self._firm.history(ChargeFilter(day_in(since), day_in(until), Scope(cm, tm), client), commodity)
        )

    def notables(self, *, date: Day | None = None) -> list[Notable]:
        """What `watch` tells people of."""
        return self._ask(notables_of, date)

    def calls(self, *, since: Day | None = None, cm: Code = None, tm: Code = None) -> Calls:
        first = day_in(since)

        async def question(asked: Questions) -> Calls:
            answer = await asked.within(cm, tm).calls(first)
            self.conditions.note_calls(answer, asked.overview, first)
            return answer

        return self._ask(question, None)

    def reconcile(
        self,
        *statements: str | os.PathLike[str],
        date: Day | None = None,
        cm: Code = None,
        tm: Code = None,
        tolerance: Figure | None = None,
        revision: int | None = None,
        progress: Callable[[str], None] = lambda _: None,
    ) -> Reconciliation:
        from slabwatch.desk.statements import read_statements  # The readers of tables are slow to import.

        allowed = abs(figure_in(text_of(tolerance), "--tolerance") or ZERO)

        async def comparison() -> Reconciliation:
            source = self._firm.only_origin()
            read = read_statements([*map(Path, statements)], (await source.overview()).setup.rulebook, cm, tm)
            return await Reconciler(source, allowed, progress, revision).reconcile(read, day_in(date))

        return self._answer(comparison())

    def _answer(self, question: Coroutine[Any, Any, T]) -> T:
        with self._one_at_a_time:
            if self._loop.is_closed():
                question.close()
                raise SlabwatchError("This desk is closed.")
            self._firm.conditions = Conditions()
            return asyncio.run_coroutine_threadsafe(question, self._loop).result()

    def _ask(
        self,
        question: Callable[[Questions], Awaitable[T]],
        date: Day | None,
        revision: int | None = None,
        of_collateral: bool = False,
    ) -> T:
        async def answer() -> T:
            return await question(
                await self._firm.questions(self._firm.only_origin(), day_in(date), revision, of_collateral)
            )

        return self._answer(answer())
