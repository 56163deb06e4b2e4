"""A place for libraries' caches when the installation and the home folder are read-only."""

import os
import stat
import tempfile
from pathlib import Path


def private_cache(library: str) -> Path | None:
    """A lasting folder under the temporary one, or None. A cache holds code, so no other user may have a hand in it."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"gridahead-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
            return None
        (folder / library).mkdir(exist_ok=True)
    except OSError:
        return None
    return folder / library


def spare_read_only_home() -> None:
    """Otherwise matplotlib would warn, and list all fonts again, in every process."""
    if "MPLCONFIGDIR" in os.environ or os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111 (Path's may raise)
        return
    if folder := private_cache("matplotlib"):
        os.environ["MPLCONFIGDIR"] = str(folder)
