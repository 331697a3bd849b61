"""The two ways in which work stops early without a fault in the program."""


class Refusal(Exception):
    """Input or a request that cannot be taken. Its text, in an analyst's words, gives the cause and the remedy."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""
