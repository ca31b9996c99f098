"""The circulars' own examples, and a new circular added as the manual says."""

import json
import re
import shlex

import pytest

from slabwatch.margin.loading import load_rulebook
from support.closed_days import closing_quote, final_of, position
from support.places import ROOT
from support.servers import slabwatch

MANUAL = (ROOT / "docs/broker/rulebooks.md").read_text(encoding="utf-8")
_OTHERS = [(ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("broker/limits.md", "kafka/clearing.md")]
EXAMPLES = re.findall(r"```toml\n(.*?)```", "".join([MANUAL, *_OTHERS]), re.DOTALL)
ABC = ("CM1", "TM1", "ABC")


@pytest.fixture
def low_threshold(tmp_path):
    """The FAQ's markets are smaller than guar seed's real threshold."""
    version = '[[versions]]\neffective = 2023-02-27\ncommodities.GUARSEED.threshold = "40000 MT"'
    (tmp_path / "faq.toml").write_text(f'extends = "nccl"\n{version}')
    return load_rulebook(str(tmp_path / "faq.toml"))


def parts_of(charge):
    return [(part.open_interest, part.rate) for part in charge.workings.slabs]


def test_mccils_illustration():
    held = [("DIAMOND0.5CT", "05-31", 500, "1701.85"), ("DIAMOND1CT", "05-31", 54_000, "3595.35")]
    messages = []
    for symbol, expiry, lots, price in [*held, ("DIAMOND1CT", "06-28", 1000, "3594.70")]:
        dates = {"expiry": f"2019-{expiry}", "date": "2019-05-02"}
        messages += [position(ABC, symbol, lots, **dates), closing_quote(symbol, price, **dates)]
    [charge] = final_of(load_rulebook("mccil"), *messages).charges
    assert (charge.slab, charge.amount, charge.breach) == (3, "697764.55", False)
    assert parts_of(charge) == [("3000", "0.01"), ("3000", "0.03"), ("1500", "0.05")]


def test_the_faqs_member_pays_the_slab_that_the_faq_skips(low_threshold):
    clients = [position(("ABC", "TM1", f"K{number}"), "GUARSEED10", 800) for number in range(6)]
    messages = [*clients, closing_quote("GUARSEED10", "3100", 20_000)]
    [charge] = final_of(low_threshold, *messages).charges
    assert (charge.level, charge.amount) == ("clearing_member", "8370000.00")
    assert parts_of(charge) == [("5000", "0.01"), ("5000", "0.02"), ("4000", "0.03")]
    assert final_of(load_rulebook("nccl"), *messages).charges == []


def test_the_faqs_client(low_threshold):
    messages = [position(ABC, "GUARSEED10", 520), closing_quote("GUARSEED10", "3100", 10_000)]
    [charge] = final_of(low_threshold, *messages).charges
    assert (charge.level, charge.amount, parts_of(charge)) == ("client", "31000.00", [("100", "0.01")])
    assert final_of(load_rulebook("nccl"), *messages).charges == []


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_each_example_in_the_manual_is_valid(number, tmp_path):
    (tmp_path / "example.toml").write_text(EXAMPLES[number])
    assert load_rulebook(str(tmp_path / "example.toml")).name.endswith("+example")


def test_the_manuals_june_circular(tmp_path):
    (tmp_path / "june.toml").write_text(EXAMPLES[0])
    commands = re.search(r"```sh\n(.*?)```", MANUAL, re.DOTALL)[1].splitlines()
    check, diff, show = (slabwatch(*shlex.split(line)[1:], cwd=tmp_path).stdout for line in commands)
    assert "valid: mcxccl+june" in check
    assert re.search(r"from 2026-06-15 +commodities.GOLD.threshold +26,600 KGS +28,000 KGS", diff)
    assert re.search(r"Above 5% up to 10% +1.00% +2.00% +2.00%", show)

    messages = []
    for date in ("2026-06-11", "2026-06-12"):
        messages += [position(ABC, "CRUDEOIL", 3000, date=date), closing_quote("CRUDEOIL", "5000", 50_000, date=date)]
    (tmp_path / "days.jsonl").write_text("\n".join(map(json.dumps, messages)))
    slabwatch("run", "days.jsonl", "--accept", "partial-market", "--rules", "june.toml", "--out", "out", cwd=tmp_path)
    finals = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("out/*/final.json"))]
    # 500 lots above 5%, each worth Rs 5,00,000, at 1.5% and then at 2%.
    assert [(final["rulebook"], final["blocks"][0]["amount"]) for final in finals] == [
        ("mcxccl+june@2026-05-15", "3750000.00"),
        ("mcxccl+june@2026-06-15", "5000000.00"),
    ]
    assert load_rulebook(str(tmp_path / "out/2026-06-12/rulebook.toml")) == load_rulebook(str(tmp_path / "june.toml"))
