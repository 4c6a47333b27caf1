"""The exceptions and the warning that tgnq raises."""

__all__ = [
    "DataError",
    "EngineError",
    "EngineUnavailableError",
    "FileError",
    "FormulaError",
    "InputError",
    "NetworkError",
    "OptionError",
    "TGNQError",
    "TGNQWarning",
    "TooLargeError",
]


class TGNQError(Exception):
    """Base of every error that tgnq raises."""


class InputError(TGNQError, ValueError):
    """Something passed in cannot be used; the message names the cause and the fix."""


class FormulaError(InputError):
    """The formula cannot be parsed or evaluated, or describes no estimable model."""


class DataError(InputError):
    """The panel is malformed or does not match the model."""


class NetworkError(DataError):
    """The network is malformed or does not match the panel."""


class OptionError(InputError):
    """An argument has a value that is not allowed."""


class FileError(InputError):
    """A file is missing, damaged, ambiguous or of the wrong kind."""


class TooLargeError(InputError):
    """The problem is past a stated limit or would not fit in memory."""


class EngineError(TGNQError, RuntimeError):
    """A solver or an R engine failed."""


class EngineUnavailableError(EngineError, ImportError):
    """An optional engine is not installed or does not load."""


class TGNQWarning(UserWarning):
    """The result stands, but something about it needs the user's attention."""
