"""The sizes past which input is refused at once. docs/conventions.md lists them for users."""

from slaterint.errors import InputError

MAX_ATOMS = 20_000
MAX_FUNCTIONS = 200_000
MAX_TERMS = 200  # of one contraction
MAX_POINTS = 100_000_000
MAX_FILE_BYTES = 16_000_000
MAX_FILE_LINES = 200_000
MAX_CHARGE_FILE_BYTES = 200_000_000
MAX_CHARGE_FILE_LINES = 2_000_000
MAX_LINE_LENGTH = 100_000


def at_most(owner: object, count: float, things: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"{owner} has {count:,.0f} {things}; the limit is {limit:,}")
