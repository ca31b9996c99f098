"""A table gives the same by column as by row, and the engine makes the same of columns as of their JSON."""

import random

import pytest

from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.reading.containers import sources
from slabwatch.schemas import topics
from slabwatch.schemas.journal import Setup
from support.reading import POSITION_TAGS, POSITIONS, TRADE_TAGS, inputs_of, messages, refusal, rulebook, save, udiff


def trade_file():
    draw = random.Random(1).choice
    choices = {
        "ClntId": ["A", "B", "007", "C"],
        "ClntTp": "CCCP",
        "BuySellInd": "BS",
        "TradQty": [1, 20, 300],
        "Pric": ["5", "5.50", "5.0000000000001"],
        "TckrSymb": ["GOLD", "GOLDM", "GLOD"],
        "RptdTxSts": ["OR"] * 6 + ["MD", "CN", "CF"],
        "TradDt": ["2026-12-21"] * 9 + ["2026-12-18"],
        "Xchg": ["MCX"] * 9 + ["NSE"],
        "CtdnPtcptId": ["CP1"],
    }
    rows = ({tag: draw(some) for tag, some in choices.items()} | {"UnqTradIdr": draw(range(99))} for _ in range(200))
    return udiff(TRADE_TAGS, *rows)


def position_file():
    rows = [{"ClntId": f"C{number}", "PstExrcAssgndLngQty": number % 7} for number in range(100)]
    own = [{"ClntId": code, "ClntTp": "P", "PstExrcAssgndShrtQty": 2} for code in ("OWN", "PRO")]
    return udiff(POSITION_TAGS, own[0], *rows, own[1])


def own_table(odd_row=""):
    rows = [f"2026-12-21,M,T,C{number},GOLD,2027-02-05,{number}" for number in range(100)]
    return "\n".join([POSITIONS, *rows[:60], odd_row, *rows[60:], ""])


ODD_ROWS = [
    "",
    POSITIONS,
    "Total,,,,,,5",
    '2026-12-21,M,T,"X",GOLD,2027-02-05,"1,200"',
    "2026-12-21,M,T, 7.0 ,gold,5-Feb-27,1",
]
TABLES = [trade_file(), position_file(), *map(own_table, ODD_ROWS)]


@pytest.mark.parametrize("text", TABLES, ids=range(len(TABLES)))
def test_wherever_the_blocks_end(tmp_path, monkeypatch, text):
    path = save(tmp_path, "table.csv", text)
    whole = messages(path)
    assert len(whole) > 99
    for size in (50, 333, 1000):
        monkeypatch.setattr(sources, "BLOCK_BYTES", size)
        assert messages(path) == whole


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-12-21,M,T,X,GOLD,2027-02-05,1.5", "row 62, column lots: 1.5 is not a whole number"),
        ("2026-12-21,M,T,NaN,GOLD,2027-02-05,1", "row 62, column client: 'NaN' marks a missing value"),
        ("2026-12-21,M,T,,GOLD,2027-02-05,1", "row 62, column client: it is blank"),
        ("2026-12-21,M,T,X,GOLD,2027-02-05,1,200", "row 62: it has 8 cells"),
        ("2026-12-21,M,T,C3,GOLD,05FEB2027,1", "row 5 and"),
    ],
)
def test_a_bad_row_among_regular_ones_is_named(tmp_path, monkeypatch, row, cause):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 500)
    assert cause in refusal(save(tmp_path, "table.csv", own_table(row)))


def test_a_quoted_cell_may_run_over_a_blocks_end(tmp_path, monkeypatch):
    rows = "".join(f'2026-12-21,M,T,C{number},GOLD,2027-02-05,1,"a\n\nb"\n' for number in range(30))
    monkeypatch.setattr(sources, "BLOCK_BYTES", 37)
    assert len(messages(save(tmp_path, "table.csv", f"{POSITIONS},Note\n{rows}"))) == 31


@pytest.mark.parametrize("text", TABLES[:2], ids=["trades", "positions"])
def test_the_engine_makes_the_same_of_columns_as_of_json(tmp_path, text):
    def outcome(prepared):
        engine = InMemoryEngine(Setup(rulebook("mcxccl"), "book"))
        for batch in inputs_of(save(tmp_path, "table.csv", text)).batches():
            engine.feed(batch.file, batch.rows, prepared(batch.values))
        return engine.tables(), engine.take(topics.EVENTS), engine.take(topics.REJECTS)

    assert outcome(lambda values: values) == outcome(list)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_accent_far_down_a_file(tmp_path, encoding):
    rows = [f"2026-12-21,M,T,{client},GOLD,2027-02-05,1,{'x' * 600}" for client in [*range(1000), "MÜLLER"]]
    path = save(tmp_path, "table.csv", "\n".join([f"{POSITIONS},Note", *rows, ""]).encode(encoding))
    assert messages(path)[1000]["account"]["client"] == "MÜLLER"
