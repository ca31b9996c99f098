"""Takes a product out of a book, when new rules file it under another commodity or withdraw it."""

from collections.abc import Collection

from slabwatch.engine.intake.fields import Rejection
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.partition.rejects import Rejects
from slabwatch.engine.positions.position import EARLIER_DAYS, NOW
from slabwatch.schemas import topics
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.journal import InputBatch
from slabwatch.schemas.outputs import RejectCode


def drop_products(book: CommodityBook, symbols: Collection[str], rejects: Rejects, rules_offset: int) -> None:
    """`rules apply` has found nothing held in them. What has come since becomes a reject, which holds up the close."""
    positions = book.positions
    contracts = {contract for contract in positions.contracts.by_number.values() if contract.name.symbol in symbols}
    if not contracts:
        return
    source = InputBatch(topics.RULES, [rules_offset], [b""], 0)
    for key, account in sorted(positions.accounts.by_key.items()):
        for position in [each for each in account.positions() if each.contract in contracts]:
            if position.lots:
                text = (
                    f"new rules took {position.contract.name.text} out of {positions.commodity} while {label_of(key)} "
                    f"held {position.lots} lots, which were dropped. Send that position again, as a statement"
                )
                rejects.add(source, 0, Rejection(RejectCode.UNKNOWN_SYMBOL, text), book.rules.date)
            account.hold(position, 0)
            position.forget(EARLIER_DAYS, NOW)
            positions.touch(account)
        account.drop_empty_positions()
    positions.accounts.drop_empty()
    for contract in contracts:
        positions.contracts.remove(contract)
    book.roll_to(book.rules)
