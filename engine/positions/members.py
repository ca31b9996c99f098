"""The trading members that a partition's accounts belong to."""

from slabwatch.schemas.entities import SEPARATOR


class TradingMember:
    """`cm` is the key of its clearing member."""

    def __init__(self, key: str, cm: str, number: int = 0, cm_number: int = 0) -> None:
        self.key = key
        self.cm = cm
        self.number = number
        self.cm_number = cm_number


class TradingMembers:
    """Members of each level are numbered from 0, so that running sums can stand in lists. No number is stored."""

    def __init__(self) -> None:
        self._by_key: dict[str, TradingMember] = {}
        self._cm_numbers: dict[str, int] = {}

    def of(self, account: str) -> TradingMember:
        key = account[: account.rfind(SEPARATOR)]
        member = self._by_key.get(key)
        if member is None:
            cm = key[: key.find(SEPARATOR)]
            cm_number = self._cm_numbers.setdefault(cm, len(self._cm_numbers))
            member = self._by_key[key] = TradingMember(key, cm, len(self._by_key), cm_number)
        return member
