"""What an operator may ask of the watcher. Each is left as a request, so the console itself changes no figure."""

import asyncio
import datetime as dt
import io
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Annotated

import msgspec
from msgspec import Meta

from slabwatch.console.api.caller import Caller
from slabwatch.console.api.questions import Nothing
from slabwatch.desk.figures import figure_in
from slabwatch.desk.source.lookup import commodity_named
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.record import requests
from slabwatch.schemas.errors import UsageError
from slabwatch.schemas.inputs import Account, Code, Collateral, HedgeCode, Message
from slabwatch.schemas.numbers import plain, rupees
from slabwatch.schemas.watch import Acceptance, Action, Request, Upload

_Reason = Annotated[str, Meta(min_length=1, max_length=500, pattern=r"^[^\x00-\x1f]*$", description="For the record")]


@dataclass(frozen=True)
class Operator:
    """Who asks, the folder whose watcher is asked, and the files that came with the form."""

    caller: Caller
    name: str
    folder: Path
    files: Mapping[str, IO[bytes]]

    async def submit(self, reason: str | None, action: Action, files: Mapping[str, IO[bytes]]) -> Request:
        return await asyncio.to_thread(requests.submit, self.folder, self.name, reason, action, files)


class Form(Nothing, frozen=True, kw_only=True):
    reason: _Reason | None = None


class WithFiles(Form, frozen=True, kw_only=True):
    """It comes with parts named `file`."""


class FilesForm(WithFiles, frozen=True, kw_only=True):
    date: Annotated[dt.date, Meta(description="For any file that has none")] | None = None


class HedgeCodeForm(Form, frozen=True, kw_only=True):
    date: dt.date
    commodity: Code
    cm: Code
    tm: Code
    client: Code
    active: bool = True


class CollateralForm(Form, frozen=True, kw_only=True):
    date: dt.date
    cm: Code
    tm: Code | None = None
    client: Code | None = None
    amount: Annotated[str, Meta(description="In rupees")]


class AcceptanceForm(Nothing, frozen=True, kw_only=True):
    date: dt.date
    cause: Annotated[tuple[str, ...], Meta(description="Repeatable")] = ()
    reason: _Reason


async def upload(operator: Operator, form: FilesForm) -> Request:
    """Give files to the watcher, as if they had landed in its inbox."""
    if not operator.files:
        raise UsageError("Choose a file to upload.")
    return await operator.submit(form.reason, Upload(form.date), operator.files)


async def hedge_code(operator: Operator, form: HedgeCodeForm) -> Request:
    """From this date the account is, or is no longer, a hedge code in the commodity."""
    overview, account = operator.caller.poller.overview, Account(form.cm, form.tm, form.client)
    commodity = commodity_named(overview.setup.rulebook, form.commodity) if overview else form.commodity.upper()
    message = HedgeCode(date=str(form.date), commodity=commodity, account=account, active=form.active)
    change = "starts" if form.active else "ends"
    return await _entered(operator, form, f"The hedge code of {form.client} in {commodity} {change}", message)


async def collateral(operator: Operator, form: CollateralForm) -> Request:
    """What a clearing member or, with `tm` and `client`, a client has free for this margin, from this date."""
    amount = figure_in(form.amount, "`amount`")
    if amount is None or amount < 0 or amount != round(amount, 2):
        raise UsageError("`amount` is in rupees and paise, and is not below zero.")
    if (form.tm is None) != (form.client is None):
        raise UsageError("For a client's collateral give both `tm` and `client`, and for a member's own, neither.")
    message = Collateral(date=str(form.date), cm=form.cm, tm=form.tm, client=form.client, amount=plain(amount))
    return await _entered(operator, form, f"The collateral of {form.client or form.cm} is Rs {rupees(amount)}", message)


async def acceptance(operator: Operator, form: AcceptanceForm) -> Request:
    """Let a refused close go ahead in spite of these causes, as they stand now."""
    if not form.cause or not set(form.cause) <= set(CAUSES):
        raise UsageError(f"Choose a `cause` to accept. Those that can be are {', '.join(CAUSES)}.")
    return await operator.submit(form.reason, Acceptance(form.date, list(dict.fromkeys(form.cause))), {})


async def _entered(operator: Operator, form: Form, about: str, message: Message) -> Request:
    """With the time in its name and its row, an entry is never taken for a reissue or a repeat of an earlier one."""
    row, at = msgspec.to_builtins(message), time.time_ns() // 1_000_000
    files = {f"{row['type']}-{at}.jsonl": io.BytesIO(msgspec.json.encode(row | {"entered_at": at}) + b"\n")}
    reason = ". ".join(filter(None, [f"{about} from {message.date}", form.reason]))
    return await operator.submit(reason, Upload(), files)
