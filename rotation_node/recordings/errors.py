"""The failures that reading, writing or analysing a recording ends with."""


class UsageError(Exception):
    """Wrong usage or settings: exit code 2."""


class DataError(Exception):
    """The data failed: exit code 1."""
