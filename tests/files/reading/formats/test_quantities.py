import pytest

from support.desk import answer, invoke
from support.reading import held, messages, refusal, save

START = "date,cm,tm,client,symbol,expiry"
PRICES = "date,symbol,expiry,close"


@pytest.fixture
def book(tmp_path):
    def saved(headings, *rows):
        lines = [f"2026-12-21,M,T,C{number},{row.replace(' ', ',2027-01-19,', 1)}" for number, row in enumerate(rows)]
        return save(tmp_path, "book.csv", "\n".join([f"{START},{headings}", *lines, ""]))

    return saved


def lots(path, **options):
    return [lots for _, lots in held(path, **options)]


@pytest.mark.parametrize(
    ("headings", "row", "expected"),
    [
        ("Net Qty (BBL)", "CRUDEOIL 2000", 20),
        ("Net Qty in Kg", "GOLDM 2", 20),
        ("Qty (grams)", "GOLD -3000", -3),
        ("Net Qty (MT)", "COPPER 5", 2),
        ("Net Qty (Units)", "GOLDM 200", 2),
        ("Net Lots,Lot Size", "CRUDEOIL 2000,100", 2000),
        ("Net Qty,UOM", "ZINC 10000,KGS", 2),
        ("Net Qty,Unit,Lot Size", "CRUDEOIL 2000,Lots,100", 2000),
    ],
)
@pytest.mark.parametrize("quantity", [None, "lots", "units"])
def test_a_table_that_names_its_unit_needs_no_flag_and_heeds_none(book, headings, row, expected, quantity):
    assert lots(book(headings, row), quantity=quantity) == [expected]


def test_units_are_divided_by_the_rows_size_or_else_by_the_brokers(book):
    path = book("Net Qty,Lot Size", "GOLDM 300,", "GOLDGUINEA -16,", "ZINC 10000,5000")
    assert lots(path, quantity="units") == [3, -2, 2]
    odd = book("Net Qty,Lot Size", "CRUDEOIL 100,50")
    assert "a lot of 50, and the rulebook 100" in refusal(odd, quantity="units")
    assert "250 is not a whole number of lots of 100" in refusal(book("Qty", "GOLDM 250"), quantity="units")


@pytest.mark.parametrize(
    ("headings", "rows", "in_doubt"),
    [
        ("Net Qty,Lot Size", ["CRUDEOIL 2000,100"], True),
        ("Net Qty,Lot", ["CRUDEOIL 2000,100"], True),
        ("Net Qty,Lot Size", ["CRUDEOIL 2000,100", "SILVER 7,30"], False),
        ("Net Qty,Lot Size", ["CRUDEOIL 2000,1"] * 10, False),
        ("Net Qty", ["CRUDEOIL 2000", "GOLD 3"], True),
        ("Net Qty", ["CRUDEOIL 2000"] * 10, True),
        ("Net Qty", ["CRUDEOIL 2000"] * 300 + ["GOLDM 150"], False),
        ("Net Qty", ["CRUDEOIL 0"] * 10, False),
        ("Net Qty,Unit", ["CRUDEOIL 2000,1 BBL"] * 10, True),
    ],
)
def test_a_plain_quantity_on_mcx(book, headings, rows, in_doubt):
    path = book(headings, *rows)
    as_lots = [int(row.split(" ", 1)[1].split(",")[0]) for row in rows]
    assert lots(path, quantity="lots") == as_lots
    if in_doubt:
        assert "--quantity lots or --quantity units" in refusal(path)
    else:
        assert lots(path) == as_lots


def test_a_folder_remembers_the_unit_of_a_layout(tmp_path):
    def night(day, heading, *flags, status=0):
        held = save(tmp_path, "held.csv", f"{START},{heading}\n2026-12-{day},M,T,A,CRUDEOIL,2027-01-19,2000\n")
        prices = save(tmp_path, "p.csv", f"{PRICES},OI Lots\n2026-12-{day},CRUDEOIL,2027-01-19,5000,90000\n")
        return invoke("run", held, prices, *flags, "--rules", "mcxccl", "--out", tmp_path / "out", status=status)

    night(21, "Qty", "--quantity", "units")
    night(22, "Qty")
    assert answer("top", "--from", tmp_path / "out")["largest"][0]["open_interest"] == "10000000"
    assert "could be lots or units" in night(23, "Net Qty", status=1).stderr
    invoke("audit", "--from", tmp_path / "out")


def test_open_interest_has_its_own_flag(tmp_path):
    def open_interest(headings, cells, **options):
        path = save(tmp_path, "p.csv", f"{PRICES},{headings}\n2026-12-21,JEERAUNJHA,2027-01-20,20000,{cells}\n")
        return messages(path, rules="nccl", **options)[0]["open_interest"]

    assert open_interest("OI", 9000, oi_quantity="units") == open_interest("OI (MT)", 9000) == 3000
    assert open_interest("Open Interest In Quantity,Measure", "90000,Quintal") == 3000
    assert open_interest("OI", 9001, oi_quantity="lots") == 9001
    assert "--oi-quantity lots or" in refusal(tmp_path / "p.csv", rules="nccl", quantity="lots")


def test_a_unit_that_the_commodity_is_not_counted_in(book):
    assert "counts CRUDEOIL in BBL, not MT" in refusal(book("Qty (MT)", "CRUDEOIL 100"))
