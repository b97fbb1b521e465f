"""The exceptions that the library raises. Each message names a remedy."""


class RolloverError(Exception):
    """Base of every error that is reported to users without a traceback."""


class InputError(RolloverError, ValueError):
    """A file, option or argument cannot be used as given."""


class OutputError(RolloverError):
    """A result could not be written."""


class SimulationError(RolloverError):
    """The equations of motion could not be integrated."""
