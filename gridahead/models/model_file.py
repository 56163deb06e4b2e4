"""A series' model as one versioned JSON file, with no pickle in it."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from gridahead.errors import GridaheadError
from gridahead.features.place import Place
from gridahead.models.boosting import QuantileTrees
from gridahead.models.learner import Learner
from gridahead.models.linear import MedianLine
from gridahead.models.series_model import SeriesModel
from gridahead.models.settings import ForecastSettings
from gridahead.storage import read_json, write_json

# Trees are only as good as the features they were trained on: a feature that changes its meaning needs a new name.
FORMAT = 1


def write_model(path: Path, model: SeriesModel) -> None:
    validation = model.validation.round(6)
    content = {
        "series": model.series,
        "place": asdict(model.place),
        "settings": asdict(model.settings),
        "trained_from": model.trained_from.isoformat(),
        "trained_until": model.trained_until.isoformat(),
        "fingerprint": model.fingerprint,
        "method": model.method,
        "weather": model.weather,
        "widening": model.widening,
        "scores": model.scores,
        "warnings": model.warnings,
        "validation_times": [time.isoformat() for time in validation.index],
        "validation_kw": validation.to_dict("list"),
        "trees": model.learner.trees.texts if model.learner else None,
        "line": asdict(model.learner.line) if model.learner and model.learner.line else None,
    }
    write_json(path, content, FORMAT)


def read_model(path: Path) -> SeriesModel:
    content = read_json(path, FORMAT)
    try:
        times = pd.to_datetime(content["validation_times"], utc=True)
        settings = ForecastSettings(**_known_keys(ForecastSettings, content["settings"]))
        line = MedianLine(**content["line"]) if content["line"] else None
        return SeriesModel(
            series=content["series"],
            place=Place(**_known_keys(Place, content["place"])),
            settings=settings,
            trained_from=pd.Timestamp(content["trained_from"]),
            trained_until=pd.Timestamp(content["trained_until"]),
            fingerprint=content["fingerprint"],
            learner=Learner(QuantileTrees(content["trees"]), line, settings.line_weight) if content["trees"] else None,
            weather=tuple(content["weather"]),
            widening=tuple(content["widening"]),
            validation=pd.DataFrame(content["validation_kw"], times, dtype=float),
            scores=content["scores"],
            warnings=tuple(content["warnings"]),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise GridaheadError(f"{path} is damaged ({error!r}). Run `gridahead train` for a new model.") from error


def _known_keys(kind: type[Place | ForecastSettings], stored: dict[str, Any]) -> dict[str, Any]:
    return {field.name: stored[field.name] for field in fields(kind) if field.name in stored}
