"""An exchange's list of holidays, as a table or a PDF."""

import datetime as dt
import io
import re

import openpyxl
import pytest

from slabwatch.margin.calendar import IST, is_trading_day
from slabwatch.margin.hours import market_is_open
from slabwatch.schemas.errors import SlabwatchError
from support.circulars import as_page, as_pdf, proposal_of
from support.places import SHARED

LIST = """Made-up trading holidays of MCX
December 14, 2026
Members are notified of these, for 2027.
Sr. No | Particulars | Date | Days | Morning Session (9:00 am to 5:00 pm) | Evening Session*
1 | New Year Day | January 01, 2027 | Friday | Open | Closed
2 | Republic Day | January 26, 2027 | Tuesday | Closed | Closed
3 | Holi (2nd day) | March 22, 2027 | Monday | Closed | Open
4 | Good Friday | March 26, 2027 | Friday | Closed | Closed
5 | Some Jayanti | April 14, 2027 | Wednesday | Closed | Open
6 | Independence Day | August 15, 2027 | Sunday | Closed | Closed
7 | Diwali | October 29, 2027 | Friday | Closed | Muhurat
8 | Another Jayanti | November 15, 2027 | Monday | Closed | Open
The time of Muhurat trading on October 29, 2027 will be notified.
"""
ROWS = [[cell.strip() for cell in line.split("|")] for line in LIST.splitlines() if "|" in line]


def as_workbook(_):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(ROWS[0])
    for number, name, date, *rest in ROWS[1:]:
        book.active.append([int(number), name, dt.datetime.strptime(date, "%B %d, %Y"), *rest])
    book.save(out)
    return out.getvalue()


def in_figures(text):
    return re.sub(r"\w+ \d\d, 2027", lambda date: f"{dt.datetime.strptime(date[0], '%B %d, %Y'):%d/%m/%Y}", text)


def days_of_2027(days):
    return [f"{day:%m-%d}" for day in days if day.year == 2027]


@pytest.mark.parametrize(
    "form",
    [str, as_pdf, as_page, as_workbook, in_figures, lambda text: re.sub(r" \| ", "\n", text)],
    ids=["text", "pdf", "page", "workbook", "figures", "a cell a line"],
)
def test_the_sessions_go_into_the_calendar(form):
    rulebook = proposal_of(form(LIST), base="mcxccl").rulebook
    calendar = rulebook.calendar
    assert days_of_2027(calendar.holidays) == ["01-26", "03-26", "10-29"]
    assert days_of_2027(calendar.morning_only) == ["01-01"]
    assert days_of_2027(calendar.evening_only) == ["03-22", "04-14", "11-15"]
    assert calendar.years == (2026, 2027)
    holi = [dt.datetime(2027, 3, 22, hour, tzinfo=IST).timestamp() for hour in (11, 18)]
    assert [market_is_open(rulebook, "GOLD", moment) for moment in holi] == [False, True]


def test_columns_may_be_in_any_order():
    reversed_rows = "\n".join(";".join(reversed(row)) for row in ROWS).replace("Muhurat", "Closed")
    assert proposal_of(reversed_rows, base="mcxccl").rulebook == proposal_of(LIST).rulebook


def test_ncdex_is_shut_with_its_morning_and_needs_only_dates():
    shut = ["01-26", "03-22", "03-26", "04-14", "10-29", "11-15"]
    assert days_of_2027(proposal_of(LIST.replace("MCX", "NCDEX")).rulebook.calendar.holidays) == shut
    dates = "Date,Holiday\n" + "".join(f"2027-{day},Feast\n" for day in shut)
    assert days_of_2027(proposal_of(dates, base="nccl").rulebook.calendar.holidays) == shut
    with pytest.raises(SlabwatchError, match="morning and evening sessions"):
        proposal_of(dates, base="mcxccl")
    with pytest.raises(SlabwatchError, match="line 3: this row has no date"):
        proposal_of(dates.replace("2027-03-22", "22 Marhc 2027"), base="nccl")


def test_one_more_holiday_leaves_the_usual_ones():
    rulebook = proposal_of("MCX holiday\nDate,Morning,Evening\n17-Feb-2027,Closed,Closed").rulebook
    assert not any(is_trading_day(rulebook, day) for day in (dt.date(2027, 2, 17), dt.date(2027, 1, 26)))


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("March 22", "March 23", "March 23, 2027 is not a Monday"),
        ("March 22", "Marhc 22", "line 6: this row, or the next"),
        ("January 01", "Janury 01", "the first row of the holidays has no date"),
        ("Monday | Closed | Open\n4", "Monday | Closed\n4", "line 7: this row"),
        ("3 | Holi (2nd day) | March 22, 2027 | Monday | Closed | Open\n", "", "row 3 is missing"),
        ("MCX", "NCDEX", "it is for nccl"),
    ],
)
def test_a_fault_is_refused_by_name(old, new, told):
    with pytest.raises(SlabwatchError, match=told):
        proposal_of(LIST.replace(old, new), base="mcxccl")


@pytest.mark.parametrize("base", ["mcxccl", "nccl"])
def test_the_list_of_2026_is_the_shipped_one(base):
    if not (path := SHARED / "data/holidays-2026.csv").exists():
        pytest.skip("../shared/data is not beside this checkout")
    proposal = proposal_of(path.read_bytes(), base=base)
    assert (len(proposal.figures), proposal.changes, proposal.notes) == (18, [], [])
