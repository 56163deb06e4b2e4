"""The measured sites, and the days on which they are replayed."""

import shutil
from datetime import date

PERIODS = {
    "ucsd-music": (date(2019, 8, 1), date(2019, 10, 31)),
    "ucsd-social": (date(2019, 8, 1), date(2019, 10, 31)),
    "bangkok-2023": (date(2023, 9, 1), date(2023, 11, 29)),
    "stentaway": (date(2019, 7, 1), date(2019, 9, 28)),
    "rye": (date(2020, 8, 1), date(2020, 10, 29)),
    "bangkok-5min": (date(2024, 2, 1), date(2024, 2, 29)),
    "bangkok-spot": (date(2024, 2, 1), date(2024, 2, 29)),
    "ausgrid-home": (date(2011, 11, 29), date(2011, 12, 28)),
}
FORECAST_PERIODS = {
    name: PERIODS[name] for name in ("bangkok-2023", "stentaway", "rye", "ucsd-music", "ucsd-social", "ausgrid-home")
}


def copy_site(shared, name, scratch):
    """A copy that can be written to. bangkok-spot is bangkok-5min with its spot.yaml."""
    folder = scratch / name
    shutil.copytree(shared / "data" / "sites" / name.replace("-spot", "-5min"), folder, copy_function=shutil.copyfile)
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o700)
    if name.endswith("-spot"):
        shutil.copyfile(folder / "spot.yaml", folder / "site.yaml")
    return folder
