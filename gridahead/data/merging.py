"""How what is read from a file changes what is stored."""

from dataclasses import replace

import numpy as np

from gridahead.data.readings import Readings


def without_files(stored: Readings, origins: list[int]) -> Readings:
    return stored[~np.isin(stored.origin, origins)]


def outliving(stored: Readings, origin: int, first_s: int | None, new: Readings) -> Readings:
    """What stays when a file has changed.

    A file that begins where it did is a correction, and replaces all that it held. One that begins elsewhere is
    another export under the same name, such as the last 30 days, and replaces only the span that it covers.
    """
    held = stored.origin == origin
    if not held.any():
        return stored
    if len(new) and new.start_s[0] == first_s and not new.issued_s.any():
        return stored[~held]
    released = replace(stored, origin=np.where(held, 0, stored.origin).astype(np.int32))
    if not len(new):
        return released
    covered = (
        (stored.end_s > new.start_s[0]) & (stored.start_s < new.end_s[-1]) & np.isin(stored.issued_s, new.issued_s)
    )
    return released[~(held & covered)]


def overlaid(layers: list[Readings]) -> tuple[Readings, int]:
    """Later layers over earlier ones, and how many readings gave way. An empty cell hides nothing."""
    layers = [layer[~np.isnan(layer.value)] for layer in layers]
    layers = [layer for layer in layers if len(layer)]
    total = sum(map(len, layers))
    first_s = np.array([layer.start_s[0] for layer in layers])
    last_s = np.array([layer.end_s.max() for layer in layers])
    shown = []
    for position, layer in enumerate(layers):
        touching = np.flatnonzero((first_s < last_s[position]) & (last_s > first_s[position]))
        above = [layers[other] for other in touching if other > position]
        shown.append(layer[~_hidden(layer, Readings.joined(above))] if above else layer)
    whole = Readings.joined(shown)
    return whole, total - len(whole)


def _hidden(below: Readings, above: Readings) -> np.ndarray:
    """The readings that overlap one above. Forecasts made at different times lie side by side."""
    issues = np.unique(above.issued_s)
    # Give each issue time a stretch of its own on one axis.
    shift_above, shift_below = (np.searchsorted(issues, each.issued_s) << 34 for each in (above, below))
    order = np.argsort(above.start_s + shift_above, kind="stable")
    starts, reach = (above.start_s + shift_above)[order], np.maximum.accumulate((above.end_s + shift_above)[order])
    begun = np.searchsorted(starts, below.end_s + shift_below)
    return np.asarray((np.r_[-1, reach][begun] > below.start_s + shift_below) & np.isin(below.issued_s, issues))
