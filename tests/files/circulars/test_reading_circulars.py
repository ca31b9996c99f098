"""A circular gives the right figures or a refusal, however it was saved or spoilt."""

import datetime as dt
import io
import random
import re
import textwrap
from decimal import Decimal

import pypdf
import pytest
from reportlab.pdfgen.canvas import Canvas

from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import SlabTable, Threshold
from support.circulars import MCXCCL, NCCL, as_page, as_pdf, proposal_of, version_of
from support.places import SHARED

FORMS = {
    "text": str,
    "pdf": as_pdf,
    "pdf of long pages": lambda text: as_pdf(text, height=840),
    "page": as_page,
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "one line": lambda text: " ".join(text.split()),
    "wrapped": lambda text: "\n".join(textwrap.fill(line, 28, break_long_words=False) for line in text.splitlines()),
    "a cell a line": lambda text: re.sub(r"[|\t]", "\n", text),
}
each_form = pytest.mark.parametrize("form", FORMS)


@each_form
@pytest.mark.parametrize(
    ("file", "pinned"),
    [
        ("mcxccl-2023-02-24.txt", "mcxccl@2023-02-27"),
        ("mcxccl-2026-05-12.txt", "mcxccl@2026-05-15"),
        ("nccl-2023-02-23.txt", "nccl@2023-02-27"),
    ],
)
def test_the_real_circulars_give_the_shipped_versions(file, pinned, form):
    if not (path := SHARED / "circulars" / file).exists():
        pytest.skip("../shared/circulars is not beside this checkout")
    content = FORMS[form](path.read_text(encoding="utf-8"))
    proposal = proposal_of(content)
    assert (version_of(content),) == load_rulebook(pinned).versions
    assert (proposal.changes, proposal.unconfirmed) == ([], [])
    assert form != "text" or proposal.paragraphs == []


@each_form
def test_a_circular_of_mcxccl(form):
    version = version_of(FORMS[form](MCXCCL))
    assert version == version_of(MCXCCL)
    assert (version.effective, version.circular) == (dt.date(2026, 12, 30), "MCXCCL/RISK/000/2026")
    assert version.commodities["COPPER"].threshold == Threshold(Decimal(63_000_000))
    assert version.commodities["CARDAMOM"].threshold == Threshold(Decimal(2_500_000_000), in_rupees=True)
    assert version.slabs["2A"].rates == tuple(map(Decimal, ("1.25", "1.5", "2.5", "3.5", "4")))
    classes = [version.commodities[name].client_slabs for name in ("GOLD", "NICKEL", "MENTHAOIL", "MCXBULLDEX")]
    assert classes == ["2A", "2B", "narrow", "2A"]
    assert (version.exchange_share_percent, version.launch_minimum_broad_rupees) == (5, 5_000_000_000)


@each_form
def test_a_circular_of_nccl(form):
    version, [shipped] = version_of(FORMS[form](NCCL)), load_rulebook("nccl").versions
    assert version.effective == dt.date(2026, 7, 1)
    assert version.slabs["narrow"] == SlabTable((5, 15), (Decimal("2.25"), 8))
    assert version.commodities.keys() == shipped.commodities.keys()
    for name, old in shipped.commodities.items():
        new = version.commodities[name]
        assert (new.peak_months, new.narrow) == (old.peak_months, old.narrow)
        assert new.threshold.amount == old.threshold.amount + 100
        assert new.lean_threshold == (old.lean_threshold and Threshold(old.lean_threshold.amount + 100))


def test_each_figure_has_its_line():
    figures = {figure.what: figure for figure in proposal_of(MCXCCL).figures}
    gold = figures["GOLD threshold"]
    assert (gold.value, gold.line) == ("28,000 KGS", "7 GOLD KGS 28,000")
    assert MCXCCL.splitlines()[int(gold.place.removeprefix("line ")) - 1].startswith("7  | GOLD ")
    assert len(figures) == 2 + 3 + 10 + 16 + 16
    assert proposal_of(as_pdf(MCXCCL)).figures[-1].place.startswith("page ")


@pytest.mark.parametrize(
    ("text", "old", "new", "told"),
    [
        (MCXCCL, "KGS   | 28,000", "MT | 28,000", "line 38: GOLD has the wrong unit: MT, for KGS"),
        (MCXCCL, "28,000", "28,00", "line 38: a row of Annexure 1 is not understood. The line is: 7 GOLD KGS 28,00"),
        (MCXCCL, "28,000", "28,000\u00b9", "line 38: a row of Annexure 1 is not understood"),
        (MCXCCL, "MT    | 29,000", "MT | 29 000", "a row of Annexure 1 is not understood"),
        (MCXCCL, "7  | GOLD       | KGS   | 28,000\n", "", "gap in the serial numbers: row 7 is missing"),
        (MCXCCL, "15 | ZINC       | MT    | 29,000\n", "", "ZINC is listed here, but its row of the thresholds"),
        (MCXCCL, "12 | ZINC\n", "", "ZINC has a threshold, but no annexure lists"),
        (MCXCCL, "2  | NICKEL\n", "2 | NICKEL\n3 | GOLD\n", "GOLD is listed twice"),
        (MCXCCL, "Annexure 2B\n", "", "Annexure 2B is missing"),
        (MCXCCL, "Above 10% up to 15%  | 1.50% | 2.50% | 3.00%\n", "", "client slab above 10% is missing"),
        (MCXCCL, "| 1.50% | 2.50% | 3.00%", "| 1.50% | 3.00%", "expected a rate for 2A, 2B, narrow"),
        (MCXCCL, "| 1.25% |", "| 12.5% |", "slabs are out of order"),
        (MCXCCL, "Wednesday", "Monday", "December 30, 2026 is not a Monday"),
        (MCXCCL, "Wednesday, December 30, 2026", "04/01/2027", "could be 2027-01-04 or 2027-04-01"),
        (MCXCCL, "Wednesday, December 30, 2026", "a day to be told", "effective date is missing"),
        (MCXCCL, "MCXCCL/RISK/000/2026", "", "no number of its own"),
        (MCXCCL, "Concentration Margin", "Lunch", "neither a circular"),
        (NCCL, "October to June | 3,61,000", "October to May | 3,61,000", "periods of Bajra - Feed Grade do not make"),
        (NCCL, "| 3,61,000 | July", "| July", "a row of Annexure 1 is not understood"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_refused_by_name(text, old, new, told):
    assert old in text
    with pytest.raises(SlabwatchError, match=re.escape(told)):
        proposal_of(text.replace(old, new))


def test_files_that_cannot_be_read():
    scan, locked = io.BytesIO(), io.BytesIO()
    canvas = Canvas(scan)
    canvas.rect(10, 10, 100, 100)
    canvas.save()
    writer = pypdf.PdfWriter(clone_from=io.BytesIO(as_pdf(MCXCCL)))
    writer.encrypt("secret", algorithm="RC4-128")
    writer.write(locked)
    files = {"may be a scan": scan.getvalue(), "locked": locked.getvalue(), "cut off": as_pdf(MCXCCL)[:3000]}
    for told, content in (files | {"no text": b"", "over 200,000 characters": MCXCCL * 200}).items():
        with pytest.raises(SlabwatchError, match=told):
            proposal_of(content)


def test_a_sentence_on_the_method_is_shown_and_kept():
    sentence = "Calendar spreads shall be left out."
    proposal = proposal_of(MCXCCL.replace("Hedge Codes stay", f"{sentence} Hedge Codes stay"))
    assert ("line 9", sentence) in proposal.paragraphs
    assert f"# Not applied, line 9: {sentence}" in proposal.toml


def _spoilt(row, chance):
    cells = row.split("|")
    at = chance.randrange(len(cells))
    return chance.choice(
        [
            [],
            [row, row],
            ["|".join(cells[:at] + cells[at + 1 :])],
            ["|".join([*cells[:at], " ?? ", *cells[at + 1 :]])],
            [re.sub(r"\d(?=[\d,.% ]*$)", "O", row, count=1)],
            [re.sub(r",(\d{3})", r" \1", row)],
            ["|".join(cells[:at]), "Page 3 of 7", "|".join(cells[at:])],
            ["|".join(cells[:at]), "3", "|".join(cells[at:])],
        ]
    )


@pytest.mark.parametrize("text", [MCXCCL, NCCL], ids=["mcxccl", "nccl"])
def test_a_dropped_or_broken_row_never_gives_other_figures(text):
    chance, right, lines = random.Random(1), version_of(text), text.splitlines()
    rows, outcomes = [number for number, line in enumerate(lines) if "|" in line], set()
    for _ in range(120):
        at = chance.choice(rows)
        spoilt = _spoilt(lines[at], chance)
        try:
            proposal = proposal_of("\n".join([*lines[:at], *spoilt, *lines[at + 1 :]]))
        except SlabwatchError:
            outcomes.add("refused")
            continue
        assert proposal.unconfirmed or proposal.rulebook.versions[-1] == right, spoilt
        outcomes.add("to be confirmed" if proposal.unconfirmed else "right")
    assert {"refused", "right"} <= outcomes


@pytest.mark.parametrize("form", ["text", "pdf"])
def test_changed_figures_are_read_as_they_stand(form):
    chance, shipped = random.Random(2), load_rulebook("mcxccl").versions[-1]
    for _ in range(5):
        text, amounts = MCXCCL, {}
        for name, rule in shipped.commodities.items():
            if rule.threshold and not rule.threshold.in_rupees:
                amount = amounts[name] = int(rule.threshold.amount * chance.choice([1, 2, 31, 40]) / 10)
                written = chance.choice([f"{amount}", f"{amount:,}", f"{amount}.00"])
                text = re.sub(rf"(\| {name} +\| \w+ +\| ).*", rf"\g<1>{written}", text)
        proposal = proposal_of(FORMS[form](text))
        read = proposal.rulebook.versions[-1].commodities
        assert {name: read[name].threshold.amount for name in amounts} == amounts
        assert {each.name for each in proposal.unconfirmed} == amounts.keys()
