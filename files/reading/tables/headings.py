"""The headings that name each field. Where a table has two for one field, the earlier in the list is used."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Final

from slabwatch.files.reading.tables.units import LOTS, UNIT_OF_WORD

Vocabulary = Mapping[str, Sequence[str]]

_CURRENCY = re.compile(r"\b(?:in )?(?:rs|inr|rupees)\b")


@functools.lru_cache(maxsize=1 << 14)
def heading_key(heading: str) -> str:
    """Headings are the same whatever their case, spacing, punctuation or mention of rupees."""
    return "".join(filter(str.isalnum, _CURRENCY.sub("", unicodedata.normalize("NFKC", heading[:200]).lower())))


def _words(names: str) -> tuple[str, ...]:
    return tuple(names.split(", "))


def _codes(*ranks: str) -> tuple[str, ...]:
    """Within a rank, `Client Code` comes before a bare `Client`, which may then be the name."""
    endings = ("code", "id", "no", "number", "")
    return tuple(f"{name} {ending}".strip() for names in ranks for ending in endings for name in _words(names))


def _lots(names: str) -> tuple[str, ...]:
    endings = ("lots", "lot", "in lots", "qty lots", "quantity lots", "qty in lots", "quantity in lots", "contracts")
    spellings = (f"{name} {ending}".strip() for name in _words(names) for ending in endings)
    # Beside a quantity, a bare `Lot` is the lot's size.
    return tuple(spelling for spelling in spellings if spelling != "lot")


def _quantities(names: str) -> tuple[str, ...]:
    return tuple(f"{name} {quantity}".strip() for name in _words(names) for quantity in ("qty", "quantity"))


def _measured(*names: str) -> tuple[str, ...]:
    units = [word for word, unit in UNIT_OF_WORD.items() if unit != LOTS]
    return tuple(f"{name} {link}{unit}" for name in names for link in ("", "in ") for unit in units)


_TRADED = "traded, trade, fill, filled, executed, "
_LONG, _SHORT = "long, net long, net buy", "short, net short, net sell"
_OI = "open interest, oi, market oi, closing oi, open int"
_NET = "net, net position, net open, net open position, open position, position, closing, closing position"

# What was carried forward, where long and short are the day's alone. Only --column or a layout names these.
CARRIED: Final = ("carried_long", "carried_short")
ACCOUNT: Final[Vocabulary] = {
    "cm": _codes("cm, clearing member, clg member, clearing mem", "clearer"),
    "tm": _codes("tm, trading member, trd member, trading mem", "broker"),
    "client": _codes("ucc, client, unique client", "account, customer, party", "hedge"),
}

# A field that ends in `_quantity` does not say that it is in lots; one that ends in `_measured` names another unit.
OWN: Final[Vocabulary] = {
    **ACCOUNT,
    **{
        f"{side}_{field}": tuple(f"{who} {name}" for name in names for who in (side, f"{side}er"))
        for side in ("buy", "sell")
        for field, names in ACCOUNT.items()
    },
    "member": _codes("member"),
    "date": _words(
        "date, business date, biz date, position date, trade date, trading date, trade dt, as on date, as of date, "
        "as on, as of, price date, quote date, closing date, close date, effective date, effective from, from date, "
        "valid from, in force from, with effect from, wef, start date, from, report date, business day, day, dt"
    ),
    "until": _words("valid to, valid till, valid until, valid upto, to date, end date, effective to, until"),
    "second_date": _words("date display, display date"),
    "time": _words(
        "time, timestamp, quote time, trade time, fill time, exchange time, execution time, order execution time, "
        "trade date time, date time, fill timestamp, exchange timestamp"
    ),
    "last_traded": _words("ltt, last traded time, last trade time, last traded date, last trade date"),
    "exchange": _words(
        "exchange, exch, exchange code, exchange name, exchg, exchg-seg, exch seg, exchange segment, "
        "exch segment, ex seg"
    ),
    "segment": _words("segment, seg"),
    "symbol": _words(
        "symbol, ticker symbol, ticker, contract symbol, commodity symbol, product symbol, symbol name, scrip, "
        "scrip name, trading symbol, underlying, contract, product code, product"
    ),
    "trading_symbol": _words("trading symbol, trd symbol, tsym, scrip name, contract name, contract, scrip"),
    "product_type": _words("product type, prod type, product code, product, prod"),
    "commodity": _words("commodity, commodity code, commodity name"),
    "instrument": _words("instrument name, instrument type, inst type, instrument"),
    "expiry": _words(
        "expiry, expiry date, exp date, expiry dt, expiration date, expiration, contract expiry, exp, series/expiry, "
        "ser/exp, contract/expiry month, expiry month"
    ),
    "option": _words("option, option type, opt type, ce/pe, call/put, put/call, call or put"),
    "strike": _words("strike, strike price, strike rate, stk, stk price, strk"),
    "type": ("type",),
    "trade_id": _words(
        "trade id, trade no, trade number, trade ref, exchange trade id, exchange trade no, deal id, deal no, fill id, "
        "fill no, exch trade id, exch trade no, execution id"
    ),
    "id": ("id",),
    "side": _words(
        "side, buy/sell, b/s, buy or sell, buy/sell indicator, transaction type, trans type, trade type, action"
    ),
    "direction": _words("long/short, l/s, long or short, direction"),
    "lots": (*_lots(f"{_TRADED}, no of, number of"), "lots traded"),
    "lots_quantity": (
        *_quantities("traded, trade, fill, filled, executed"),
        *_words("fill size, filled, qty, quantity, lot"),
    ),
    "lots_measured": (*_measured(*_quantities(_TRADED)), "tonnes"),
    "net": (*_lots(_NET), "lots net", "lots held"),
    "net_quantity": (*_quantities(_NET), *_words("net position, net open position, open position, position, net")),
    "net_measured": _measured(*_quantities(_NET), "net", "net position"),
    "opening": _lots("opening, opening position"),
    "long": _lots(f"long position, {_LONG}"),
    "long_quantity": (*_quantities(_LONG), "long position", "long"),
    "long_measured": _measured(*_quantities(_LONG), "long"),
    "short": _lots(f"short position, {_SHORT}"),
    "short_quantity": (*_quantities(_SHORT), "short position", "short"),
    "short_measured": _measured(*_quantities(_SHORT), "short"),
    "carried": (*_quantities("cf, bf, cf net, cf buy, carry forward, brought forward, overnight"), "carry forward"),
    "lot_size": _words("lot size, market lot, board lot, board lot qty, regular lot, lot sz, contract size"),
    "lot": ("lot",),
    "unit": _words("measure, qty unit, quantity unit, oi unit, unit of measure, uom, unit, units"),
    "basis": _words("basis, opening/closing, position basis"),
    "price": _words("trade price, traded price, fill price, price, trade rate, rate"),
    "average_price": _words("avg price, average price"),
    "close": _words("close, closing price, close price, closing rate, close rate"),
    "settlement": _words("settlement price, settle price, daily settlement price, dsp, settlement"),
    "last": _words("ltp, last price, last traded price, last, live price, current price"),
    "previous_close": ("previous close",),
    "change": _words("change, net change, chg, net chg, chng"),
    "open_interest": _lots(_OI),
    "open_interest_quantity": (*_words(_OI), *_quantities(_OI), "open interest in quantity"),
    "open_interest_measured": _measured(*_words(_OI), *_quantities("oi, open interest")),
    "closing": _words("closing, is closing, final"),
    "version": _words("version, ver"),
    "cancelled": _words("cancelled, canceled, is cancelled, cancel"),
    "status": _words("status, trade status"),
    "active": _words("active, is active, in force, is hedge, hedger"),
    "group": (*_codes("group, client group", "pan, client pan"), "group name", "pan card", "pan card no"),
    "extra_limit": _words("extra limit, hedge limit, additional limit, extra position limit"),
    "amount": _words(
        "free collateral, available collateral, collateral available, collateral, collateral amount, amount, "
        "free amount, available amount"
    ),
    "margin": _words(
        "concentration margin, conc margin, margin, margin amount, total margin, charge, block, slab, level, applies to"
    ),
}

UDIFF: Final[Vocabulary] = {
    "date": ("BizDt",),
    "trade_date": ("TradDt",),
    "exchange": ("Xchg",),
    "source": ("Src",),
    "cm": ("ClrMmbId",),
    "tm": ("Brkr", "BrkrOrCtdnPtcptId"),
    "client": ("ClntId",),
    "client_type": ("ClntTp",),
    "region": ("TradRegnOrgn",),
    "participant": ("CtdnPtcptId",),
    "first_participant": ("OrgnlCtdnPtcptId",),
    "instrument": ("FinInstrmTp",),
    "symbol": ("TckrSymb",),
    "expiry": ("XpryDt",),
    "actual_expiry": ("FininstrmActlXpryDt",),
    "option": ("OptnTp",),
    "strike": ("StrkPric",),
    "lot_size": ("NewBrdLotQty",),
    "trade_id": ("UnqTradIdr",),
    "side": ("BuySellInd",),
    "quantity": ("TradQty",),
    "price": ("Pric",),
    "status": ("RptdTxSts",),
    "updated": ("UpdDt",),
    "long": ("PstExrcAssgndLngQty",),
    "short": ("PstExrcAssgndShrtQty",),
    "close": ("ClsPric",),
    "settlement": ("SttlmPric",),
    "open_interest": ("OpnIntrst",),
    "session": ("SsnId",),
    "level": ("Lvl",),
    "margin": ("CncntrtnMrgn",),
}

KNOWN_KEYS: Final = frozenset(
    heading_key(name) for vocabulary in (OWN, UDIFF) for names in vocabulary.values() for name in names
)
