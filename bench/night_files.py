"""A night's files in full layouts: MCX's bhavcopy, and positions or trades as UDiFF, FIX or a workbook."""

import random
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

import xlsxwriter

from bench.market import EXPIRIES, PRICES, RULES, WHALES, codes
from slabwatch.margin.loading import load_rulebook

DAY = "2026-12-21"
_CONTRACTS = [(symbol, expiry) for symbol in PRICES for expiry in EXPIRIES]
_POSITION_TAGS = (
    "Sgmt,Src,RptgDt,BizDt,TradRegnOrgn,ClrMmbId,BrkrOrCtdnPtcptId,ClntTp,ClntId,FinInstrmTp,ISIN,TckrSymb,XpryDt,"
    "FininstrmActlXpryDt,StrkPric,OptnTp,NewBrdLotQty,OpngLngQty,OpngLngVal,OpngShrtQty,OpngShrtVal,OpnBuyTradgQty,"
    "OpnBuyTradgVal,OpnSellTradgQty,OpnSellTradgVal,PreExrcAssgndLngQty,PreExrcAssgndLngVal,PreExrcAssgndShrtQty,"
    "PreExrcAssgndShrtVal,ExrcdQty,AssgndQty,PstExrcAssgndLngQty,PstExrcAssgndLngVal,PstExrcAssgndShrtQty,"
    "PstExrcAssgndShrtVal,SttlmPric,RefRate,PrmAmt,DalyMrkToMktSettlmVal,FutrsFnlSttlmVal,ExrcAssgndVal,Rmks,Rsvd1,"
    "Rsvd2,Rsvd3,Rsvd4"
)
_TRADE_TAGS = (
    "TradDt,BizDt,Sgmt,Src,Xchg,ClrMmbId,Brkr,FinInstrmTp,FinInstrmId,ISIN,TckrSymb,SctySrs,XpryDt,FininstrmActlXpryDt,"
    "StrkPric,OptnTp,FinInstrmNm,ClntTp,ClntId,FullyExctdConfSnt,OrgnlCtdnPtcptId,CtdnPtcptId,SttlmTp,SctiesSttlmTxId,"
    "BuySellInd,TradQty,NewBrdLotQty,Pric,UnqTradIdr,RptdTxSts,TradDtTm,UpdDt,OrdrRef,OrdrDtTm,InstgUsr,CtclId,"
    "TradRegnOrgn,OrdrTp,BlckDealInd,SttlmCycl,MktTpandId,Rmks,Rsvd01,Rsvd02,Rsvd03,Rsvd04"
)
_USUAL = {"Sgmt": "CO", "Src": "MCXCCL", "Xchg": "MCX", "TradRegnOrgn": "1", "ClntTp": "C", "FinInstrmTp": "COF"}
_USUAL |= {"RptgDt": DAY, "BizDt": DAY, "TradDt": DAY, "NewBrdLotQty": "1", "SttlmTp": "NORMAL1", "RptdTxSts": "OR"}
Cells = dict[str, str]


def write_market(folder: Path, open_interest: int) -> tuple[Path, Path]:
    """The table of products that the peers read, and a bhavcopy in which each future has this OI."""
    products, bhavcopy = folder / "products.csv", folder / "bhavcopy.csv"
    shipped = {symbol: each for symbol, each in load_rulebook(RULES).products.items() if symbol in PRICES}
    lines = [f"MCX,{symbol},{each.commodity},{each.sizes[-1].multiplier}" for symbol, each in shipped.items()]
    products.write_text("\n".join(["exchange,symbol,commodity,multiplier", *lines, ""]))
    lines = [
        "Date,Instrument Name,Symbol,Expiry Date,Option Type,Strike Price,Close,Previous Close,Open Interest(Lots)"
    ]
    for symbol in PRICES:
        for expiry in ("29JAN2027", "26FEB2027"):
            lines.append(f"21 Dec 2026,FUTCOM,{symbol},{expiry},-,0.00,{_price(symbol)},0,{open_interest}")
    bhavcopy.write_text("\n".join([*lines, ""]))
    return products, bhavcopy


def positions(count: int, whale_lots: int) -> Iterator[Cells]:
    """Three contracts to a client."""
    draw = random.Random(1)
    for client in range(count // 3):
        for symbol, expiry in draw.sample(_CONTRACTS, 3):
            lots = whale_lots if client < WHALES else draw.randint(1, 10)
            side = draw.choice(("Lng", "Shrt"))
            cells = _holding(client, symbol, expiry) | {"SttlmPric": _price(symbol)}
            for stage in ("Opng", "PreExrcAssgnd", "PstExrcAssgnd"):
                cells |= {f"{stage}{side}Qty": str(lots), f"{stage}{side}Val": str(lots * Decimal(_price(symbol)))}
            yield cells


def trades(count: int) -> Iterator[Cells]:
    """Ten to a client, in any contract. A few large clients keep buying."""
    draw = random.Random(1)
    for number in range(count):
        symbol, expiry = draw.choice(_CONTRACTS)
        client, side = draw.randrange(count // 10), draw.choice("BS")
        if draw.random() < 0.2:
            client, side = draw.randrange(WHALES), "B"
        minute, second = divmod(9 * 3600 + number * 14 * 3600 // count, 60)
        time = f"{DAY}T{minute // 60:02}:{minute % 60:02}:{second:02}"
        cells = {"BuySellInd": side, "TradQty": str(draw.randint(1, 10)), "Pric": _price(symbol, draw.randint(-99, 99))}
        cells |= {"UnqTradIdr": str(150_000_000 + number), "OrdrRef": str(334_000_000_000_000 + number)}
        yield _holding(client, symbol, expiry) | cells | dict.fromkeys(("TradDtTm", "UpdDt", "OrdrDtTm"), time)


def write_positions(path: Path, rows: Iterable[Cells]) -> Path:
    return _write_text(path, _table(_POSITION_TAGS, rows))


def write_trades(path: Path, rows: Iterable[Cells]) -> Path:
    if path.suffix == ".csv":
        return _write_text(path, _table(_TRADE_TAGS, rows))
    if path.suffix == ".log":
        path.write_text("".join(map(_fix_report, rows)))
        return path
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, cells in enumerate(_table(_TRADE_TAGS, rows)):
            sheet.write_row(number, 0, [int(cell) if cell.isdigit() else cell for cell in cells])
    return path


def write_corrections(path: Path, count: int) -> Path:
    """A FIX log of one fill, which is then corrected so many times."""
    cells = next(trades(10))
    changes = (_fix_report(cells | {"TradQty": str(lots)}, action=2) for lots in range(1, count + 1))
    path.write_text(_fix_report(cells) + "".join(changes))
    return path


def _price(symbol: str, ticks: int = 0) -> str:
    paise, tick = PRICES[symbol]
    return str(Decimal(paise + ticks * tick).scaleb(-2))


def _holding(client: int, symbol: str, expiry: str) -> Cells:
    cm, tm, code = codes(client)
    account = {"ClrMmbId": cm, "Brkr": tm, "BrkrOrCtdnPtcptId": tm, "ClntId": code}
    return (
        _USUAL | account | {"TckrSymb": symbol, "FinInstrmNm": symbol, "XpryDt": expiry, "FininstrmActlXpryDt": expiry}
    )


def _table(tags: str, rows: Iterable[Cells]) -> Iterator[list[str]]:
    headings = tags.split(",")
    yield headings
    for cells in rows:
        yield [cells.get(heading, "") for heading in headings]


def _write_text(path: Path, table: Iterable[list[str]]) -> Path:
    with path.open("w") as file:
        file.writelines(",".join(cells) + "\n" for cells in table)
    return path


def _fix_report(cells: Cells, action: int = 0) -> str:
    side = "1" if cells["BuySellInd"] == "B" else "2"
    body = (
        f"35=AE|1003={cells['UnqTradIdr']}|487={action}|55={cells['TckrSymb']}|541={cells['XpryDt'].replace('-', '')}|"
        f"32={cells['TradQty']}|31={cells['Pric']}|75={DAY.replace('-', '')}|60={cells['UpdDt'].replace('-', '')}|"
        f"552=1|54={side}|448={cells['Brkr']}|452=1|448={cells['ClrMmbId']}|452=4|1={cells['ClntId']}|"
    )
    message = f"8=FIXT.1.1|9={len(body)}|{body}".replace("|", "\x01")
    return f"{message}10={sum(message.encode()) % 256:03}\x01\n"
