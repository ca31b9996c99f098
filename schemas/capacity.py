"""The most that a message may hold, all far above real use."""

from typing import Final

MESSAGE_BYTES: Final = 65_536
NESTING_LEVELS: Final = 200
CODE_CHARACTERS: Final = 64
ID_CHARACTERS: Final = 128
LOTS: Final = 999_999_999_999
VERSION: Final = 2**63 - 1
WHOLE_DIGITS: Final = 15
DECIMAL_PLACES: Final = 10
FIRST_YEAR: Final = 2000
LAST_YEAR: Final = 2099
COLLATERAL_DAYS_AHEAD: Final = 31
EXPIRY_YEARS_AHEAD: Final = 3
CHARGES_IN_A_FINAL: Final = 40_000
EXAMPLES: Final = 5
