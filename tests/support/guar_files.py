"""The files of a broker in the contract of support/guar.py: a client pays 1,500 for each lot from 2,001 to 4,000."""

CONTRACT = "GUARSEED10,2026-08-20"
TRADES = "Date,Trade ID,CM,TM,Client,Symbol,Expiry,Side,Lots,Price"
UDIFF_TRADES = (
    "TradDt,BizDt,Sgmt,Src,ClrMmbId,Brkr,FinInstrmTp,TckrSymb,XpryDt,"
    "ClntId,BuySellInd,TradQty,Pric,UnqTradIdr,RptdTxSts"
)


def prices(day, price=3000, heading="Close"):
    return f"Date,Symbol,Expiry,{heading},Open Interest (Lots)", f"{day},{CONTRACT},{price},40000"


def positions(day, tm="T1", **lots):
    rows = (f"{day},CM1,{tm},{client},{CONTRACT},{held}" for client, held in lots.items())
    return "Date,CM,TM,Client,Symbol,Expiry,Net Lots", *rows


def trade(day, name, client, lots, tm="T1"):
    return f"{day},{name},CM1,{tm},{client},{CONTRACT},{'B' if lots > 0 else 'S'},{abs(lots)},3000"


def collateral(day, amount):
    return "Date,CM,Collateral", f"{day},CM1,{amount}"


def undated(lines):
    return [line.partition(",")[2] for line in lines]
