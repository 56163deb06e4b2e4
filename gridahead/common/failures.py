"""Any failure as one short message."""

import re

from gridahead.common.errors import GridaheadError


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
