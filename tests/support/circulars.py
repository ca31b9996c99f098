"""Made-up circulars, and any circular's text as a PDF or a web page."""

import html
import io
import re

from reportlab.lib.styles import getSampleStyleSheet
from reportlab.platypus import Paragraph, SimpleDocTemplate, Table

from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.loading.figures import months_text
from slabwatch.margin.terms import version_on
from slabwatch.record.circulars import difference, read_document
from slabwatch.schemas.numbers import grouped
from support.places import ROOT

MCXCCL = (ROOT / "examples/broker/circular.txt").read_text(encoding="utf-8")
_NCCL_BODY = """NATIONAL COMMODITY CLEARING LIMITED
Circular No. : NCCL/RISK-000/2026
Made up, on Concentration Margin. Hedge Codes stay exempt.
Clearing Member Open Interest (OI) as % of Market wide OI | Concentration Margin
0% to 10% | Nil
10% to 20% | 1.50%
Above 20% | 4.00%
Client OI as % of Marketwide OI | Broad Commodities | Narrow and Sensitive Commodities
Up to 5% | Nil | Nil
5% to 15% | 1.00% | 2.25%
Above 15% | 3.00% | 8.00%
It shall be effective from beginning of trading day 1st July 2026.
"""


def _nccl():
    """The shipped commodities, with each threshold 100 higher."""
    rulebook, rows, narrow = load_rulebook("nccl"), [], []
    for commodity, rule in rulebook.versions[0].commodities.items():
        about = rulebook.commodities[commodity]
        name, peak = (*about.names, commodity.title())[0], rule.peak_months or tuple(range(1, 13))
        cells = [name, about.unit, months_text(peak), grouped(rule.threshold.amount + 100), "-", "-"]
        if rule.lean_threshold:
            lean = tuple(month for month in range(1, 13) if month not in peak)
            cells[4:] = months_text(lean), grouped(rule.lean_threshold.amount + 100)
        rows.append(" | ".join(cells))
        if rule.narrow:
            narrow.append(f"{len(narrow) + 1} | {name}")
    heading = "Commodity | Measure | Peak Period | Peak Threshold | Lean Period | Lean Threshold"
    second = ["Annexure II", "List of Narrow and Sensitive Commodities", "Sr. No | Commodity", *narrow]
    return _NCCL_BODY + "\n".join(["Annexure I", heading, *rows, *second]) + "\n"


NCCL = _nccl()


def proposal_of(content, name="circular", **options):
    return difference(read_document(name, content if isinstance(content, bytes) else content.encode()), **options)


def version_of(content, **options):
    proposal = proposal_of(content, **options)
    return version_on(proposal.rulebook, proposal.effective)


def _blocks(text):
    """Each is a paragraph's text, or a table's rows."""
    blocks = []
    for line in filter(str.strip, text.splitlines()):
        cells = [cell.strip() for cell in re.split(r"[|\t]", line.strip().strip("|"))]
        if len(cells) == 1:
            blocks.append(line.replace("**", ""))
        elif blocks and isinstance(blocks[-1], list) and len(blocks[-1][0]) == len(cells):
            blocks[-1].append(cells)
        else:
            blocks.append([cells])
    return blocks


def as_page(text):
    def markup(block):
        if isinstance(block, str):
            return f"<p>{html.escape(block)}</p>"
        rows = ("".join(f"<td><span>{html.escape(cell)}</span></td>" for cell in row) for row in block)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"

    chrome = "<head><script>var a = '7 GOLD KGS 1'</script></head><nav>1 GOLD 1,34,000</nav>"
    return f"<!doctype html><html>{chrome}{''.join(map(markup, _blocks(text)))}<footer>2026</footer></html>"


def as_pdf(text, height=300):
    """Narrow columns and short pages, so that cells wrap, and tables run over pages under their repeated headings."""
    style = getSampleStyleSheet()["Normal"]

    def flowable(block):
        if isinstance(block, str):
            return Paragraph(html.escape(block), style)
        rows = [[Paragraph(html.escape(cell), style) for cell in row] for row in block]
        return Table(rows, colWidths=92, repeatRows=0 if block[0][0].isdigit() or not block[0][0] else 1)

    def footer(canvas, page):
        canvas.drawString(40, 30, "Somewhere Towers, 12 Some Road, Mumbai 400 001")
        canvas.drawString(300, 15, str(page.page))

    out = io.BytesIO()
    pages = SimpleDocTemplate(out, pagesize=(700, height), topMargin=20, bottomMargin=50, invariant=True)
    pages.build(list(map(flowable, _blocks(text))), onFirstPage=footer, onLaterPages=footer)
    return out.getvalue()
