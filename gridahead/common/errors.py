"""The errors that gridahead raises on purpose. Their text is written for the user."""

import difflib
import re
from collections.abc import Iterable


class GridaheadError(Exception):
    """Raised when the work cannot be done. Its text is written for the user."""


class InputError(GridaheadError):
    """The kind of `GridaheadError` for a wrong file or argument. Its text names the cause and what to do."""


class DamagedFileError(GridaheadError, ValueError):
    """A stored file cannot be read. One that a later release wrote is not damaged, and must not be replaced."""


UNREADABLE = (OSError, ValueError, KeyError, TypeError, IndexError, AttributeError)
"""What reading a stored file raises if it is missing or damaged."""


def did_you_mean(typed: str, known: Iterable[str]) -> str:
    """A sentence to add to a message, with a space before it; empty if nothing known is near."""
    return "".join(f' Did you mean "{near}"?' for near in difflib.get_close_matches(typed[:100], list(known), n=1))


def explain(error: BaseException) -> str:
    if isinstance(error, GridaheadError):
        return str(error)
    if isinstance(error, KeyboardInterrupt | SystemExit):
        return "The run was interrupted."
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror}. Check the folder's permissions and free space."
    # Another library's message may quote an address, whose password or query is not ours to show.
    cause = re.sub(r"(?<=://)[^/\s]*@|\?\S+=\S+", "", str(error).strip().partition("\n")[0])[:300].rstrip(".")
    return f"Unexpected {type(error).__name__}: {cause}. Run again with --debug to see where."
