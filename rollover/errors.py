"""The exceptions that the library raises. Each message names a remedy."""


class RolloverError(Exception):
    """The base of every error that the command line reports without a traceback.

    Examples
    --------
    >>> import rollover
    >>> issubclass(rollover.InputError, rollover.RolloverError)
    True
    """


class InputError(RolloverError, ValueError):
    """A file, an option or an argument cannot be used as given.

    Examples
    --------
    >>> import rollover
    >>> rollover.load_scenario({"steering": "fishhook", "sped": 20})
    Traceback (most recent call last):
    rollover.errors.InputError: scenario: sped: unknown key; did you mean 'speed'?
    """


class OutputError(RolloverError):
    """A result could not be written.

    Examples
    --------
    >>> import pathlib, rollover
    >>> _ = pathlib.Path("scenario.yaml").write_text("mine")
    >>> rollover.simulate({"steering": "step_steer"}).save(".", plots=False)
    Traceback (most recent call last):
    rollover.errors.OutputError: scenario.yaml: not part of an earlier result, ...
    """


class SimulationError(RolloverError):
    """The equations of motion could not be integrated.

    Examples
    --------
    >>> import rollover
    >>> try:
    ...     status = rollover.simulate({"steering": "step_steer"}).status
    ... except rollover.SimulationError as error:
    ...     status = f"too stiff: {error}"
    >>> status
    'safe'
    """
