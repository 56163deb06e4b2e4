"""The one place that imports LightGBM: three quantile boosters for a series."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridahead.common.arrays import Floats
from gridahead.common.errors import GridaheadError
from gridahead.common.own_process import hiding
from gridahead.models.settings import ForecastSettings

if TYPE_CHECKING:
    from lightgbm import Booster

LEVELS = (0.1, 0.5, 0.9)
BAGGED_FROM_ROWS = 2000


def import_lightgbm() -> ModuleType:
    try:
        with hiding("sklearn"):  # only for its wrappers, which we do not use
            import lightgbm
    except OSError as error:
        if not any(name in str(error).lower() for name in ("gomp", "libomp", "vcomp", "lib_lightgbm.dll")):
            raise
        raise GridaheadError(
            "LightGBM needs the OpenMP library, which is not installed. Install it with `apt install libgomp1` "
            "(Debian, Ubuntu), `dnf install libgomp` (Fedora) or `brew install libomp` (macOS); "
            "on Windows, install the Visual C++ Redistributable."
        ) from error
    return lightgbm


class QuantileTrees:
    """Boosters for p10, p50 and p90, kept in LightGBM's own text format."""

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts
        self._boosters: list[Booster] = [import_lightgbm().Booster(model_str=text) for text in texts]

    @classmethod
    def fit(
        cls,
        features: pd.DataFrame,
        target: Floats,
        weights: Floats,
        settings: ForecastSettings,
        levels: tuple[float, ...],
    ) -> QuantileTrees:
        lightgbm = import_lightgbm()
        leaf_rows = max(5, min(settings.min_leaf_rows, len(target) // 20))
        shared = {
            "objective": "quantile",
            "num_leaves": settings.leaves,
            "min_data_in_leaf": leaf_rows,
            "feature_fraction": settings.feature_fraction,
            "max_bin": 63,
            # Random thresholds: a year holds only 365 skies, and the best splits learn them by heart.
            "extra_trees": True,
            "seed": settings.seed,
            # One thread gives the same trees on every machine, and is safe beside numba and Prefect.
            "num_threads": 1,
            "deterministic": True,
            "force_col_wise": True,
            "feature_pre_filter": False,
            "verbosity": -1,
        }
        if len(target) >= BAGGED_FROM_ROWS:
            # Neighbouring steps say much the same, so half of them grow as good a tree, in little over half the time.
            shared |= {"bagging_fraction": 0.5, "bagging_freq": 5, "min_data_in_leaf": max(5, leaf_rows // 2)}
        rows = lightgbm.Dataset(features.to_numpy(), target, weight=weights, feature_name=list(features), params=shared)
        texts = []
        for level in levels:
            haste = 1 if level == 0.5 else 3
            parameters = shared | {"alpha": level, "learning_rate": settings.learning_rate * haste}
            booster = lightgbm.train(parameters, rows, max(1, settings.trees // haste), keep_training_booster=True)
            texts.append(booster.model_to_string())
        return cls(texts)

    def predict(self, features: pd.DataFrame) -> Floats:
        """Rows × quantiles."""
        return self.predict_rows(features[self._boosters[0].feature_name()].to_numpy())

    def predict_rows(self, rows: Floats) -> Floats:
        """The same for features in the order of the training."""
        return np.column_stack([np.asarray(booster.predict(rows, num_threads=1)) for booster in self._boosters])

    def importance(self) -> dict[str, float]:
        """Each feature's share of the p50 model's gain, the largest first."""
        median = self._boosters[1]
        gains = median.feature_importance("gain")
        ranked = sorted(zip(median.feature_name(), gains / (gains.sum() or 1), strict=True), key=lambda pair: -pair[1])
        return {name: float(share) for name, share in ranked}
