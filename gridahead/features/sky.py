"""Irradiance on the plane of a typical array, laid out by day and step."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.features.lookback import Lookback
from gridahead.features.place import Place

SOLAR_CONSTANT_W_M2 = 1367.0
STEEPEST_TILT_DEG = 35.0
FLAT_WITHIN_DEG = 15.0


class Sky:
    """Takes the array to face the equator, level in the tropics and steeper towards the poles.

    The guess need not be right: it only has to carry the last weeks' output over to tomorrow's sun.
    """

    def __init__(self, look: Lookback) -> None:
        place, span = look.place, look.span()
        latitude = place.latitude or 0.0
        tilt_deg = float(np.clip(abs(latitude) - FLAT_WITHIN_DEG, 0, STEEPEST_TILT_DEG))

        def sine_of_sun(at: Place) -> Floats:
            return look.lay_out(pd.Series(np.sin(np.radians(at.sun_elevation_deg(span + place.step / 2))), span))

        self._height = np.maximum(sine_of_sun(place), 0.1)
        # A tilted plane sees the sun as level ground does that many degrees nearer the equator.
        facing = sine_of_sun(replace(place, latitude=latitude - float(np.copysign(tilt_deg, latitude))))
        self._beam_gain = np.maximum(facing, 0) / self._height if tilt_deg else 1.0
        self.level_clear_w_m2 = look.lay_out(pd.Series(place.clear_sky_w_m2(span), span))
        self.clear_w_m2 = self.on_array(self.level_clear_w_m2)

    def on_array(self, irradiance_w_m2: Floats) -> Floats:
        """Split into beam and diffuse light after Orgill and Hollands (1977); only the beam gains by the tilt."""
        clearness = np.clip(irradiance_w_m2 / (SOLAR_CONSTANT_W_M2 * self._height), 0, 1)
        diffuse = np.clip(1.557 - 1.84 * clearness, 0.177, 1 - 0.249 * clearness)
        return np.asarray(irradiance_w_m2 * (diffuse + (1 - diffuse) * self._beam_gain))
