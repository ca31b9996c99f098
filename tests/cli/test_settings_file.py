import pytest

from support.desk import answer, invoke
from support.reading import save

POSITIONS = "Date,Who,Symbol,Expiry,Net Lots\n2026-12-21,A,GOLD,2027-02-05,5\n"


def arguments(folder, settings):
    return "inspect", save(folder, "book.csv", POSITIONS), "--config", save(folder, "slabwatch.toml", settings)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('read_cm = ["A", "B"]', "read_cm takes one value"),
        ("read_fix_id = [17]", "read_fix_id takes one value"),
        ("rules = { name = 1 }", "rules takes one value"),
        ('read_column = { Who = "client" }', "read_column takes a list of texts"),
        ("read_fix_id = 17.5", "'17.5' is not a valid integer"),
    ],
)
def test_a_setting_of_the_wrong_shape_is_refused(tmp_path, line, cause):
    assert cause in invoke(*arguments(tmp_path, line), status=2).stderr


def test_a_setting_is_read_as_its_flag_would_be(tmp_path):
    settings = 'read_cm = 7\nread_tm = "T"\nread_column = "Who=client"\nread_partial = 1\n'
    [found] = answer(*arguments(tmp_path, settings))["files"]
    assert found["first_rows"][0]["account"] == {"cm": "7", "tm": "T", "client": "A"}


@pytest.mark.parametrize("is_set", [True, False])
def test_a_switch_may_be_set_or_unset(tmp_path, is_set):
    quotes = save(tmp_path, "quotes.csv", "Date,Symbol,Expiry,Close,DSP\n2026-12-21,GOLD,2027-02-05,100,101\n")
    settings = save(tmp_path, "slabwatch.toml", f"read_settlement_prices = {str(is_set).lower()}")
    [found] = answer("inspect", quotes, "--config", settings)["files"]
    assert found["first_rows"][0]["price"] == ("101" if is_set else "100")
