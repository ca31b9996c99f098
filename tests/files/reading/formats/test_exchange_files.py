import collections
import json

import pytest

from support.places import SHARED
from support.reading import (
    BHAVCOPY_TAGS,
    POSITION_TAGS,
    TRADE_TAGS,
    held,
    messages,
    notes,
    refusal,
    save,
    udiff,
)

DATA = SHARED / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="../shared/data is not beside this checkout")
GUAR = {"Src": "NCD", "TckrSymb": "GUARSEED10", "XpryDt": "20-01-2027", "NewBrdLotQty": 5}
AT_TEN = 1 + 10 * 3600


@pytest.mark.parametrize(
    ("row", "tm", "client", "version"),
    [
        ({}, "TM1", "A", 0),
        ({"RptdTxSts": "MD", "ClntTp": ""}, "TM1", "A", AT_TEN),
        ({"RptdTxSts": "MD", "UpdDt": "22-12-2026 00:00:05"}, "TM1", "A", 86_406),
        ({"RptdTxSts": "CF", "CtdnPtcptId": "CP2", "OrgnlCtdnPtcptId": "CP1"}, "CP2", "CP2", AT_TEN),
        ({"RptdTxSts": "CF", "OrgnlCtdnPtcptId": "CP1"}, "CP1", "CP1", AT_TEN),
        ({"RptdTxSts": "RJ", "OrgnlCtdnPtcptId": "CP1"}, "TM1", "A", AT_TEN),
        ({"ClntTp": "P", "ClntId": "", "ClrMmbId": ""}, "TM1", "TM1", 0),
    ],
)
def test_trade_statuses_and_accounts(tmp_path, row, tm, client, version):
    [trade] = messages(save(tmp_path, "x", udiff(TRADE_TAGS, row)), cm="CM1")
    assert trade["buy"] == {"cm": "CM1", "tm": tm, "client": client}
    assert (trade.get("version", 0), trade["lots"], trade["exchange"]) == (version, 4, "MCX")


def test_a_cancel_needs_no_quantity(tmp_path):
    [trade] = messages(save(tmp_path, "x", udiff(TRADE_TAGS, {"RptdTxSts": "CN", "TradQty": "", "BuySellInd": "S"})))
    assert (trade["cancelled"], trade["sell"]["client"]) == (True, "A")


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"UnqTradIdr": "3.34E+14"}, "row 3, column UnqTradIdr: a spreadsheet"),
        ({"RptdTxSts": "XX"}, "row 3, column RptdTxSts: 'XX' is not one of"),
        ({"RptdTxSts": "MD", "UpdDt": "2026-12-20T10:00:00"}, "column UpdDt: the change is dated 2026-12-20"),
        ({"ClrMmbId": ""}, "--cm"),
        ({"ClntId": ""}, "column ClntId: it is blank"),
        ({"FinInstrmTp": "FUO"}, "column OptnTp"),
    ],
)
def test_damaged_trades(tmp_path, row, expected):
    assert expected in refusal(save(tmp_path, "x", udiff(TRADE_TAGS, {}, row)))


def test_a_position_row_that_lost_a_cell_is_not_read_shifted(tmp_path):
    text = udiff(POSITION_TAGS, {}, {"ClntId": "B", "PstExrcAssgndLngQty": 7, "PstExrcAssgndLngVal": 900})
    assert "row 3" in refusal(save(tmp_path, "x", text.replace(",,7,", ",7,")))


def test_an_own_account_is_one_under_both_spellings(tmp_path):
    rows = [
        {"ClntTp": "P", "ClntId": "", "PstExrcAssgndLngQty": 10},
        {"PstExrcAssgndLngQty": 1, "PstExrcAssgndShrtQty": 9, "OpngLngQty": 50},
        {"ClntTp": "P", "ClntId": "TM1", "PstExrcAssgndShrtQty": 3},
    ]
    assert held(save(tmp_path, "x", udiff(POSITION_TAGS, *rows))) == [("A", -8), ("TM1", 7)]
    assert "both give the position" in refusal(save(tmp_path, "x", udiff(POSITION_TAGS, *rows, rows[0])))


def test_ncdex_counts_in_tonnes(tmp_path):
    save(tmp_path, "t", udiff(TRADE_TAGS, {**GUAR, "Src": "NCCL", "TradQty": 50}))
    save(tmp_path, "p", udiff(POSITION_TAGS, {**GUAR, "PstExrcAssgndShrtQty": 35, "NewBrdLotQty": ""}))
    save(tmp_path, "b", udiff(BHAVCOPY_TAGS, {**GUAR, "ClsPric": 5000, "OpnIntrst": "60000.00"}))
    quote, position, _, trade = messages(tmp_path, rules="nccl")
    assert (quote["open_interest"], position["lots"], trade["lots"]) == (12_000, -7, 10)
    assert {quote["exchange"], position["exchange"], trade["exchange"]} == {"NCDEX"}


def test_part_of_a_lot_in_tonnes_is_refused(tmp_path):
    path = save(tmp_path, "t", udiff(TRADE_TAGS, {**GUAR, "TradQty": 12}))
    assert "column TradQty: 12 is not a whole number of lots of 5" in refusal(path, rules="nccl")


def test_a_quantity_by_weight_wins_over_a_lot_size_unlike_the_rulebooks(tmp_path):
    path = save(tmp_path, "t", udiff(TRADE_TAGS, {**GUAR, "TradQty": 50, "NewBrdLotQty": 10}))
    assert [trade["lots"] for trade in messages(path, rules="nccl")] == [10]
    path = save(tmp_path, "t", udiff(TRADE_TAGS, {**GUAR, "TradQty": 6, "NewBrdLotQty": 2}))
    assert "a lot of 2, and the rulebook 5" in refusal(path, rules="nccl")


def test_only_a_final_bhavcopy_gives_closing_quotes(tmp_path):
    save(tmp_path, "a.csv", udiff(BHAVCOPY_TAGS, {**GUAR, "ClsPric": 5000, "SttlmPric": 4990, "SsnId": "F1"}))
    save(tmp_path, "b.csv", udiff(BHAVCOPY_TAGS, {**GUAR, "ClsPric": 5100, "SsnId": "I1"}))
    save(tmp_path, "c_20261221_P_0000.csv", udiff(BHAVCOPY_TAGS, {**GUAR, "ClsPric": 5200}))
    found = [(quote["price"], quote.get("closing", False)) for quote in messages(tmp_path, rules="nccl")]
    assert found == [("5000", True), ("5100", False), ("5200", False)]
    assert messages(tmp_path / "a.csv", rules="nccl", settlement_prices=True)[0]["price"] == "4990"


def test_mcx_bhavcopy_in_its_three_forms(tmp_path):
    header = ["Date", "Instrument Name", "Symbol", "Expiry Date", "Option Type", "Strike Price", "Close"]
    header += ["Previous Close", "Volume(Lots)", "Open Interest(Lots)"]
    row = ["01 Dec 2026", "FUTCOM", "KAPAS    ", "30APR2027", "-", "0.00", "1580.10", "1570.00", "3", "12"]
    record = {"__type": "Bhav", "Date": "12/01/2026", "Symbol": "KAPAS  ", "ExpiryDate": "30APR2027", "Close": 1580.1}
    record |= {"InstrumentName": "FUTCOM", "OptionType": "-", "StrikePrice": 0, "OpenInterest": 12}
    cells = "".join(f"<tr><td>{'&nbsp;</td><td>'.join(cells)}</td></tr>\n" for cells in (header, row))
    forms = [
        "\ufeff" + "".join('"' + '","'.join(cells) + '"\r\n' for cells in (header, row)),
        f"<html><style>td {{}}</style><body><table>{cells}</table></body></html>",
        json.dumps({"d": {"Summary": {"Count": 1}, "Data": [record]}}),
        json.dumps({"d": json.dumps({"Data": [record]})}),
        json.dumps({"Summary": None, "Data": [record]}, indent=2),
    ]
    expected = {"type": "quote", "date": "2026-12-01", "exchange": "MCX", "symbol": "KAPAS", "expiry": "2027-04-30"}
    for form in forms:
        path = save(tmp_path, "bhavcopy.xls", form)
        assert messages(path) == [expected | {"price": "1580.1", "open_interest": 12, "closing": True}]
        assert "cut off" in refusal(save(tmp_path, "bhavcopy.xls", form[:-25]))


@needs_data
def test_the_clearing_corporations_samples():
    found = messages(DATA / "udiff", cm="5555")
    kinds = collections.Counter(message["type"] for message in found)
    assert kinds == {"trade": 8, "position": 4, "positions_complete": 1, "quote": 5}
    assert held(DATA / "udiff", cm="5555") == [("BEN13", 1936), ("BEN9", -1993), ("BEN14", 10), ("2222", 0)]
    assert "Margin_MCXCCL_CO_0_CM_5555_20231103_F_0000.csv: it is a margin" in notes(DATA / "udiff", cm="5555")


@needs_data
def test_every_row_of_the_real_bhavcopies():
    rows = sum(len(path.read_bytes().splitlines()) - 1 for path in (DATA / "mcx-bhavcopy").iterdir())
    found = messages(DATA / "mcx-bhavcopy")
    assert len(found) == rows
    assert {(quote["date"], quote["closing"]) for quote in found} == {("2025-12-12", True), ("2025-12-15", True)}
