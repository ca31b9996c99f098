"""A folder in which one owner's three accounts, under two members, hold 5,100 KGS of gold. They are 8.9% of the OI."""

from pathlib import Path

import pytest

from support.desk import invoke

DAY, FUTURE = "2026-12-21", ("--symbol", "GOLD", "--expiry", "2027-02-05")
PAN = "ABCDE1234F"
FILES = {
    "positions.csv": f"""Date,CM,TM,Client,PAN,Symbol,Expiry,Lots
{DAY},CM1,T1,A,{PAN},GOLD,2027-02-05,1700
{DAY},CM1,T1,B,{PAN},GOLD,2027-02-05,1700
{DAY},CM2,T2,SECRET,{PAN},GOLD,2027-02-05,1700
{DAY},CM2,T2,D,ZZZZZ1234F,GOLD,2027-02-05,-4600
{DAY},CM2,T2,D,ZZZZZ1234F,MENTHAOIL,2027-01-29,300
""",
    "quotes.csv": f"""Date,Symbol,Expiry,Close,OI Lots
{DAY},GOLD,2027-02-05,135000,57000
{DAY},MENTHAOIL,2027-01-29,950,10000
{DAY},GOLDM,2027-02-05,135000,0
{DAY},MCXBULLDEX,2027-01-27,32000,100
""",
    "groups.csv": """CM,TM,Client,Group
CM1,T1,A,=SHAH
CM1,T1,B,=SHAH
CM2,T2,SECRET,=SHAH
CM2,T2,D,
CM2,T2,SECRET,FAR
""",
}


@pytest.fixture
def owner(tmp_path, monkeypatch):
    """What `run` printed. The folder is `out`."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    return invoke("run", *FILES, "--rules", "mcxccl", "--out", "out", "--fail-on", "limit", status=3)
