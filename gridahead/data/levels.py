"""What the sources of levels and plugs hold. They are not stored: each plan reads its own from the files."""

import numpy as np
import pandas as pd

from gridahead.common.errors import GridaheadError, InputError, explain
from gridahead.data.reader.request import Habits, Remarks, Request, count
from gridahead.data.reader.source import read_source
from gridahead.data.updating import Files
from gridahead.site.settings import Site
from gridahead.site.sources import Source


def describe_levels(site: Site, files: Files) -> tuple[list[str], list[str]]:
    """A line for each source, and a warning for each that cannot be read."""
    lines, warnings = [], []
    for name, source in site.data.levels.items():
        try:
            held = _held(site, source, files) if source.is_on_disk else "not in a file"
        except (GridaheadError, OSError) as error:
            held = "no readings"
            warnings.append(f"data.{name}: {explain(error)}")
        lines.append(f"{name}: {held}; each plan takes the latest reading")
    return lines, warnings


def _held(site: Site, source: Source, files: Files) -> str:
    """Only the last file is opened, because a logger may write one each day."""
    if not (names := files.matching(source.path)):
        raise InputError(f'no file matches "{source.path}". Correct `path`.')
    plain = source.model_copy(update={"unit": None, "counter": False, "stamps": "start"})
    request = Request(plain, None, site.timezone, Habits(step_s=60), is_level=True)
    rows = read_source(files.tables(names[-1], source.encoding), request, Remarks()).readings
    rows = rows[np.isfinite(rows.value)]
    if not len(rows):
        raise InputError(f"{names[-1]} has no values. Check `column`.")
    last = pd.Timestamp(int(rows.start_s[-1]), unit="s", tz=site.timezone)
    return f"{count(len(names), 'file')}; {names[-1]} ends with {rows.value[-1]:g} at {last:%Y-%m-%d %H:%M}"
