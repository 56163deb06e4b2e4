"""The errors that gridahead raises on purpose. Their text is written for the user."""


class GridaheadError(Exception):
    """The work could not be done."""


class InputError(GridaheadError):
    """A file or an argument is wrong. The message names the place, the cause and what to do."""
