"""A series' model as one versioned JSON file, with no pickle in it."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridahead.common.errors import DamagedFileError
from gridahead.common.files import read_json, write_json
from gridahead.features.place import Place
from gridahead.models.boosting import QuantileTrees
from gridahead.models.intraday_model import IntradayModel
from gridahead.models.learner import SIDES, Learner
from gridahead.models.median_line import MedianLine
from gridahead.models.scores import QUANTILES
from gridahead.models.series_model import TRACK_COLUMNS, SeriesModel, as_track
from gridahead.models.settings import ForecastSettings

# Trees are only as good as the features they were trained on: a feature that changes its meaning needs a new name.
FORMAT = 3


def write_model(path: Path, model: SeriesModel) -> None:
    validation = model.validation
    content = {
        "series": model.series,
        "place": asdict(model.place),
        "settings": asdict(model.settings),
        "trained_from": model.trained_from.isoformat(),
        "trained_until": model.trained_until.isoformat(),
        "fingerprint": model.fingerprint,
        "method": model.method,
        "weather": model.weather,
        "day_marks": model.day_marks,
        "scores": model.scores,
        "warnings": model.warnings,
        "validation_times": [time.isoformat() for time in validation.index],
        "validation_kw": validation.to_dict("list"),
        "learner": _learner_content(model.learner) if model.learner else None,
        "intraday": _intraday_content(model.intraday) if model.intraday else None,
    }
    write_json(path, content, FORMAT)


def read_model(path: Path) -> SeriesModel:
    content = read_json(path, FORMAT)
    try:
        times, marks = pd.to_datetime(content["validation_times"], utc=True), content.get("day_marks")
        model = SeriesModel(
            series=content["series"],
            place=Place(**_known_keys(Place, content["place"])),
            settings=ForecastSettings(**_known_keys(ForecastSettings, content["settings"])),
            trained_from=pd.Timestamp(content["trained_from"]),
            trained_until=pd.Timestamp(content["trained_until"]),
            fingerprint=content["fingerprint"],
            learner=_learner(content["learner"]) if content["learner"] else None,
            weather=tuple(content["weather"]),
            day_marks=None if marks is None else {int(day): mark for day, mark in marks.items()},
            validation=pd.DataFrame(content["validation_kw"], times, dtype=float),
            scores=content["scores"],
            warnings=tuple(content["warnings"]),
            intraday=_intraday(content["intraday"]) if content.get("intraday") else None,
        )
        return _from_format_1(model, content["widening"]) if content["format"] == 1 else model
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(f"{path} is damaged ({error!r}). Run `gridahead train` for a new model.") from error


def _from_format_1(model: SeriesModel, widening: list[float]) -> SeriesModel:
    """Its validation holds calibrated quantiles, and its `trained_until` is an issue time, not its data's end."""
    times = pd.DatetimeIndex(model.validation.index)
    track = as_track(model.validation[QUANTILES].to_numpy(), times).assign(measured=model.validation["measured"])
    track[SIDES] /= widening
    until = min(model.trained_until, times[-1] + model.place.step) if len(times) else model.trained_from
    return replace(
        model, validation=track[TRACK_COLUMNS], trained_until=until, fixed_widening=(widening[0], widening[1])
    )


def _learner_content(learner: Learner) -> dict[str, Any]:
    return {
        "trees": learner.trees.texts,
        "line": asdict(learner.line) if learner.line else None,
        "line_weight": learner.line_weight,
        "profile_weight": learner.profile_weight,
    }


def _learner(content: dict[str, Any]) -> Learner:
    line = MedianLine(**content["line"]) if content["line"] else None
    return Learner(QuantileTrees(content["trees"]), line, content["line_weight"], content["profile_weight"])


def _intraday_content(model: IntradayModel) -> dict[str, Any]:
    trees = model.trees.texts if model.trees else None
    return {
        "leads": model.leads.tolist(),
        "slopes": model.slopes.tolist(),
        "largest_kw": model.largest_kw,
        "trees": trees,
        "scores": model.scores,
    }


def _intraday(content: dict[str, Any]) -> IntradayModel:
    trees = QuantileTrees(content["trees"]) if content["trees"] else None
    return IntradayModel(
        np.array(content["leads"]), np.array(content["slopes"]), content["largest_kw"], trees, content["scores"]
    )


def _known_keys(kind: type[Place | ForecastSettings], stored: dict[str, Any]) -> dict[str, Any]:
    return {field.name: stored[field.name] for field in fields(kind) if field.name in stored}
