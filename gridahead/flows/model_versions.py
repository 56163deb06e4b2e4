"""List a site's model versions, and choose which are in use."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from gridahead.common.errors import DamagedFileError, InputError
from gridahead.common.formats import listing
from gridahead.common.locks import site_lock
from gridahead.common.logs import log
from gridahead.features.place import Place
from gridahead.models.forecaster import site_series
from gridahead.models.registry import WON, Registry, Version
from gridahead.plans.review import Review, state_of, update_review, why_of
from gridahead.site.loading import load_site
from gridahead.site.settings import Site


@dataclass(frozen=True, kw_only=True)
class ModelVersion:
    """One version of a forecast model. The version in use is called the champion."""

    series: str
    """What it forecasts: `load`, `solar` or `wind`."""
    version: str
    """Its number in the registry."""
    state: str
    """`champion`, `pinned` (the champion, held in place), `replaced`, `rolled back`, `cut off` or `lost`."""
    trained_until: datetime
    """The end of its training data, on the site's clock."""
    why: str
    """Why it won or lost its test, in words. If it is in use because you chose or pinned it, that is said first."""
    live_scores: dict[str, float]
    """`days`, `mae_kw`, `skill`, `coverage` and `saving` over the measured days that it forecast. It is empty if there
    are none."""


def list_models(site: str | Path, *, series: str | None = None) -> list[ModelVersion]:
    """List every version of the forecast model of one series, or of all series, the newest first."""
    settings = load_site(site)
    names, review = _checked_series(settings, series), Review.of(Registry(settings))
    return [
        ModelVersion(
            series=name,
            version=str(version.number),
            state=state_of(version),
            trained_until=version.trained_until.tz_convert(review.site.timezone),
            why=why_of(settings, version),
            live_scores=review.live_scores(version),
        )
        for name in names
        for version in review.versions[name]
    ]


def roll_back(site: str | Path, *, series: str | None = None, version: int | str | None = None) -> list[ModelVersion]:
    """Put `version` (default: the one that was in use before) back in use, for one series or for all.

    It stays in use until a model that was trained on newer data beats it. Returns the versions as they then stand.
    """

    def previous(versions: list[Version]) -> Version | None:
        in_use = next((each.number for each in versions if each.is_champion), 0)
        return next((each for each in versions if each.number < in_use and each.verdict == WON), None)

    return _choose(site, series, version, previous, "has no earlier champion", is_pinned=None)


def pin(site: str | Path, *, series: str | None = None, version: int | str | None = None) -> list[ModelVersion]:
    """Keep `version` (default: the one in use) in use until `unpin`, whatever is trained meanwhile.

    Returns the versions as they then stand.
    """
    return _choose(site, series, version, _champion, "has no champion", is_pinned=True)


def unpin(site: str | Path, *, series: str | None = None) -> list[ModelVersion]:
    """Undo `pin`, so that a better model may again replace the one in use. Returns the versions as they then stand."""
    return _choose(site, series, None, _champion, "has no champion", is_pinned=False)


def _checked_series(site: Site, series: str | None) -> list[str]:
    if series is not None and series.strip().lower() not in site_series(site):
        raise InputError(f'--series: this site has no "{series}". It has {listing(site_series(site))}.')
    return site_series(site) if series is None else [series.strip().lower()]


def _champion(versions: list[Version]) -> Version | None:
    return next((each for each in versions if each.is_champion), None)


def _choose(
    site: str | Path,
    series: str | None,
    number: int | str | None,
    by_default: Callable[[list[Version]], Version | None],
    lacks: str,
    is_pinned: bool | None,
) -> list[ModelVersion]:
    """Nothing changes unless every chosen version can be used. With `is_pinned` None, a pin moves along."""
    registry = Registry(settings := load_site(site))
    names = _checked_series(settings, series)
    with site_lock(settings.folder):
        versions, chosen = {name: registry.versions(name) for name in names}, list[Version]()
        for its in versions.values():
            asked = next((each for each in its if str(each.number) == str(number).strip()), None)
            chosen += filter(None, [by_default(its) if number is None else asked])
        left = [name for name in names if name not in {each.series for each in chosen}]
        if left and (number is not None or not chosen):
            lacks = lacks if number is None else f"has no version {number}"
            raise InputError(f"The {left[0]} model {lacks}. `gridahead models` lists the versions.")
        for version in (version for version in chosen if not version.is_champion):
            _check_usable(registry, version)
        for version in chosen:
            pinned = any(each.is_pinned for each in versions[version.series]) if is_pinned is None else is_pinned
            registry.choose(version, is_pinned=pinned)
            registry.standing(version.series)  # which renews the store's copy, for a night without MLflow
            log.info(f"The next {version.series} forecast is by version {version.number}{', pinned' * pinned}.")
        for name in left:
            log.warning(f"The {name} model {lacks}, so it stays as it is.")
        update_review(registry)
    return list_models(site, series=series)


def _check_usable(registry: Registry, version: Version) -> None:
    try:
        place = registry.load(version).place
    except DamagedFileError as error:
        raise InputError(f"{error} Choose another version.") from error
    if place != Place.of(registry.site):
        raise InputError(
            f"Version {version.number} of the {version.series} model was trained for another step, clock, location or "
            "country than site.yaml has now. Choose another version."
        )
