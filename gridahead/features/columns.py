"""What every series' feature table has in common.

A model learns (kW − base) / scale, where base and scale follow the last few weeks. So a change of
level reaches the forecast within days, with no retraining.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats

Columns = dict[str, Floats]


@dataclass(frozen=True)
class FeatureTable:
    features: pd.DataFrame
    linear: list[str]
    """The features that bear on the target in a roughly straight line."""
    base_kw: Floats
    scale_kw: Floats
    """Zero at night for solar. NaN, like base_kw, where the last weeks hold no measurement to go by."""
    profile_kw: Floats
    """The best guess that needs no training. A model that has seen few days leans on it."""
    importance: Floats
    """What an error of one scale matters, against other steps of the same weeks."""


def wind_bearings(direction_deg: Floats) -> Columns:
    return {"wind_from_east": np.sin(np.radians(direction_deg)), "wind_from_north": np.cos(np.radians(direction_deg))}
