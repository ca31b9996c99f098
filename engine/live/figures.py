"""Exact figures for the entities of a sheet, as it stands."""

from slabwatch.engine.live.market import LiveMarket
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.measures import Assessor
from slabwatch.schemas.entities import codes_of


class Figures:
    def __init__(self, sheet: LiveMarket) -> None:
        self.assessor = Assessor(sheet.terms, sheet.market())
        self.members = sheet.members()
        self._sheet = sheet

    def of(self, key: str) -> Exposure:
        _, tm, client = codes_of(key)
        if client is None:
            member = self.members.get(key)
            if member is None:
                return self.assessor.member({}, {}, tm)
            return self.assessor.member(member.long.by_series(), member.short.by_series(), tm)
        holders = self._sheet.holders
        account = holders.accounts.get(key)
        lots = {} if account is None else self._sheet.lots_by_series(account)
        return self.assessor.client(lots, key in holders.hedged)
