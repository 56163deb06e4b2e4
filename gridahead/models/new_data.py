"""The data that a model has not had: the days after its own, and those that were corrected or came late."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridahead.features.place import DAY
from gridahead.models.examples import Record
from gridahead.models.series_model import SeriesModel


@dataclass(frozen=True)
class NewData:
    steps: pd.DatetimeIndex
    new_days: int
    """After the end of the model's data."""
    corrected_days: int
    """Before that end: they have been corrected since, or came late."""

    @classmethod
    def of(cls, model: SeriesModel, record: Record) -> "NewData":
        times = pd.DatetimeIndex(record.measured_kw.index)
        days = np.asarray((times - model.trained_until) // DAY)
        is_new = np.asarray((times < model.trained_from) | (times >= model.trained_until))
        if model.day_marks:
            marks = record.day_marks(model.trained_until)
            changed = [day for day, mark in marks.items() if model.day_marks.get(day) != mark]
            # The oldest day of a long history changes only because it is being cut off.
            is_new |= np.isin(days, changed) & (times > times.min() + DAY)
        touched = np.unique(days[is_new])
        return cls(times[is_new], int((touched >= 0).sum()), int((touched < 0).sum()))

    @property
    def days(self) -> int:
        return self.new_days + self.corrected_days

    @property
    def words(self) -> str:
        """Like "2 new days and 131 corrected or late days"."""
        counts = {"new": self.new_days, "corrected or late": self.corrected_days}
        return " and ".join(days_of(count, kind) for kind, count in counts.items() if count)


def days_of(count: int, kind: str) -> str:
    """Like "1 new day" and "2 new days"."""
    return f"{count} {kind} {'day' if count == 1 else 'days'}"
