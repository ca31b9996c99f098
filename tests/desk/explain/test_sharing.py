import csv
import io
import random
from fractions import Fraction

from slabwatch.desk.explain.shares import apportioned
from support.desk import answer, invoke


def test_a_members_charge_is_shared_on_its_charged_side(mcx):
    gold = answer("explain", "--cm", "50001", "--from", mcx)["commodities"][0]
    shares = {
        row["client"] or row["tm"]: row["amount"]
        for rows in ("trading_members", "clients")
        for row in gold["sharing"][rows]
    }
    assert gold["amount"] == "45500000.00"
    assert shares == {
        "50001": "40067164.18",
        "A101": "27843283.58",
        "J201": "12223880.60",
        "60002": "5432835.82",
        "S301": "5432835.82",
    }
    assert "This sharing is ours" in invoke("explain", "--cm", "50001", "--from", mcx).stdout
    rows = csv.DictReader(io.StringIO(invoke("explain", "--cm", "50001", "--csv", "--from", mcx).stdout))
    assert {row["client"] or row["tm"]: row["amount"] for row in rows} == shares


def test_parts_add_up_and_each_is_within_a_paisa():
    chance = random.Random(1)
    for _ in range(200):
        sizes = {str(n): chance.choice([1, 1, 3, 10**20]) for n in range(chance.randint(1, 30))}
        paise = chance.choice([1, 7, 10**12 + 1])
        parts = apportioned(paise, sizes)
        assert sum(parts.values()) == paise
        assert all(abs(parts[key] - Fraction(paise * size, sum(sizes.values()))) < 1 for key, size in sizes.items())
