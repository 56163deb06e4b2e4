"""Which of a site's files hold something that its store does not."""

from contextlib import suppress

from gridahead.common.errors import GridaheadError
from gridahead.data.catalogue import site_series
from gridahead.data.store import read_stored, series_path
from gridahead.data.updating import Files
from gridahead.site.settings import Site
from gridahead.site.sources import LIVE, OPEN_METEO, is_web_address


def unread_files(site: Site) -> list[str]:
    """The names of the files that are new or have changed since they were read. Nothing is fetched or written."""
    files, unread = Files(site.folder), set[str]()
    for series in site_series(site):
        if series.source.path in (OPEN_METEO, LIVE) or is_web_address(series.source.path):
            continue
        with suppress(GridaheadError, OSError):  # whoever needs a damaged store or file says what is wrong with it
            records = read_stored(series_path(site, series.name)).files
            for name in files.matching(series.source.path):
                if name not in records or records[name].sha256 != files.digest(name):
                    unread.add(name)
    return sorted(unread)
