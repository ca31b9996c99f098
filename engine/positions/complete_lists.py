"""The complete lists, each of which says that a member's or a client's statements leave nothing out."""

from bisect import bisect_right, insort

from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.position import NEVER, UNLISTED, Listed


class CompleteLists:
    """The version of each one's list at each moment. They hold for every commodity."""

    def __init__(self, by_member: dict[str, dict[int, int]]) -> None:
        self.by_member = by_member
        self.changed: set[str] = set()
        self._moments = {member: sorted(lists) for member, lists in by_member.items()}

    def add(self, member: str, moment: int, version: int) -> bool:
        lists = self.by_member.setdefault(member, {})
        if version <= lists.get(moment, NEVER):
            return False
        if moment not in lists:
            insort(self._moments.setdefault(member, []), moment)
        lists[moment] = version
        self.changed.add(member)
        return True

    def latest(self, account: AccountPositions, until: int) -> Listed:
        """Among the account's own lists and those of its two members."""
        if len(self.by_member) == 0:
            return UNLISTED
        listed = self._later(UNLISTED, account.member.cm, until)
        return self._later(self._later(listed, account.member.key, until), account.key, until)

    def any_between(self, first: int, last: int) -> bool:
        return any(self._later(UNLISTED, member, last).moment >= first for member in self.by_member)

    def members_at(self, moment: int) -> list[str]:
        return [member for member, lists in self.by_member.items() if moment in lists]

    def forget(self, first: int, last: int) -> None:
        for member, moments in list(self._moments.items()):
            start, end = bisect_right(moments, first - 1), bisect_right(moments, last)
            for moment in moments[start:end]:
                del self.by_member[member][moment]
                self.changed.add(member)
            del moments[start:end]
            if not moments:
                del self.by_member[member], self._moments[member]

    def _later(self, known: Listed, member: str, until: int) -> Listed:
        moments = self._moments.get(member)
        if moments is None or moments[0] > until:
            return known
        moment = moments[-1] if moments[-1] <= until else moments[bisect_right(moments, until) - 1]
        found = Listed(moment, self.by_member[member][moment])
        return found if found.is_after(known.moment, known.version) else known
