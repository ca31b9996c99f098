"""Made-up files in the exchanges' layouts, and what the readers make of a file."""

import collections
import functools
import json

import pytest
import simplefix

from slabwatch.files.batches import Messages, ReadOptions
from slabwatch.files.reading.inputs import Inputs
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.errors import SlabwatchError

rulebook = functools.cache(load_rulebook)

POSITIONS = "date,cm,tm,client,symbol,expiry,lots"
TRADE_TAGS = (
    "TradDt,BizDt,Sgmt,Src,Xchg,ClrMmbId,Brkr,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,ClntTp,ClntId,"
    "OrgnlCtdnPtcptId,CtdnPtcptId,BuySellInd,TradQty,NewBrdLotQty,Pric,UnqTradIdr,RptdTxSts,UpdDt,OrdrRef,Rsvd01"
)
POSITION_TAGS = (
    "Sgmt,Src,BizDt,ClrMmbId,BrkrOrCtdnPtcptId,ClntTp,ClntId,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,"
    "NewBrdLotQty,OpngLngQty,PstExrcAssgndLngQty,PstExrcAssgndLngVal,PstExrcAssgndShrtQty,SttlmPric,Rsvd1"
)
BHAVCOPY_TAGS = (
    "TradDt,BizDt,Sgmt,Src,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp, ClsPric , SttlmPric ,OpnIntrst,SsnId,"
    "NewBrdLotQty,Rsvd01"
)
_USUAL = {
    "TradDt": "2026-12-21",
    "BizDt": "2026-12-21",
    "Sgmt": "CO",
    "Src": "MCXCCL",
    "ClrMmbId": "CM1",
    "Brkr": "TM1",
    "BrkrOrCtdnPtcptId": "TM1",
    "FinInstrmTp": "COF",
    "TckrSymb": "GOLD",
    "XpryDt": "2027-02-05",
    "ClntTp": "C",
    "ClntId": "A",
    "BuySellInd": "B",
    "TradQty": 4,
    "NewBrdLotQty": 1,
    "Pric": "134894.00",
    "UnqTradIdr": 1,
    "RptdTxSts": "OR",
    "UpdDt": "2026-12-21T10:00:00",
    "OrdrRef": "3.34E+14",
    "SsnId": 1,
}
_USUAL_TAGS = {1003: "1", 487: 0, 55: "GOLD", 541: "20270205", 32: 4, 31: "134894", 75: "20261221"}


def udiff(tags, *rows):
    lines = [",".join(str((_USUAL | row).get(tag.strip(), "")) for tag in tags.split(",")) for row in rows]
    return "".join(f"{line}\r\n" for line in (tags, *lines))


def fix_report(tags=None, sides=(("1", "CM1", "TM1", "A"),), kind="AE"):
    """Framed by simplefix, so that the length and the checksum owe nothing to our reader."""
    message = simplefix.FixMessage()
    for tag, value in {8: "FIXT.1.1", 35: kind, **_USUAL_TAGS, 60: "20261221-04:30:00", **(tags or {})}.items():
        message.append_pair(tag, value)
    message.append_pair(552, len(sides))
    for side, cm, tm, client in sides:
        for tag, value in [(54, side), (448, tm), (452, 1), (448, cm), (452, cm and 4), (1, client)]:
            message.append_pair(tag, value)
    return message.encode().decode()


def save(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def inputs_of(*paths, rules="mcxccl", **options):
    return Inputs(paths, rulebook(rules), ReadOptions(**options))


def decoded(batches):
    return [json.loads(value) for batch in batches if isinstance(batch, Messages) for value in batch.values]


def messages(*paths, **options):
    return decoded(inputs_of(*paths, **options).batches())


def notes(*paths, **options):
    inputs = inputs_of(*paths, **options)
    list(inputs.batches())
    return "\n".join([*inputs.notes, *inputs.hints])


def refusal(*paths, **options):
    with pytest.raises(SlabwatchError) as caught:
        messages(*paths, **options)
    return str(caught.value)


def held(*paths, **options):
    found = messages(*paths, **options)
    return [(message["account"]["client"], message["lots"]) for message in found if message["type"] == "position"]


def standing(trades):
    """Lots by client and symbol: of each leg a cancel stands, or else the highest version."""
    legs = {}
    for trade in sorted(trades, key=lambda trade: (trade.get("cancelled", False), trade.get("version", 0))):
        for side, sign in [("buy", 1), ("sell", -1)]:
            if side in trade:
                leg = f"{trade[side]['client']} {trade['symbol']}", sign * trade.get("lots", 0)
                legs[trade["date"], trade["symbol"], trade["expiry"], trade["id"], side] = leg
    totals = collections.Counter()
    for holder, lots in legs.values():
        totals[holder] += lots
    return {holder: lots for holder, lots in totals.items() if lots}
