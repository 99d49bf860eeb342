"""The errors that the library raises."""


class InputError(ValueError):
    """Input that is impossible, or outside the range in which results are known to be accurate."""


class AccuracyError(ArithmeticError):
    """A calculation that did not reach the accuracy it promises. No value is returned in its place."""
