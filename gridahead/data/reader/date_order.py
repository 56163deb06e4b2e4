"""Whether 01/02/2024 is in January or February: from the file's own dates, and never by a guess."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridahead.common.arrays import Floats
from gridahead.data.reader.request import DoubtError
from gridahead.data.reader.table import Table
from gridahead.data.reader.written import Days, parse_date


def read_dates(table: Table, cells: pa.Array, order: str | None) -> tuple[Floats, str | None]:
    """Days since 1970, and the order that was taken if the dates leave one open."""
    coded = pc.fill_null(cells, "").dictionary_encode()
    texts, rows = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    parsed = np.array([parse_date(text) for text in texts], float).reshape(-1, 3)
    by_order = dict(zip(Days._fields, parsed.T, strict=True))
    differs = ~np.isclose(parsed[:, :2], parsed[:, 2:], rtol=0, equal_nan=True).all(axis=1)
    if not differs.any():
        return by_order["dmy"][rows], None
    example = texts[int(np.argmax(differs))]
    if order is None:
        possible = _possible_orders({name: days[differs] for name, days in by_order.items()})
        if possible == ["dmy", "mdy"] and np.array_equal(by_order["dmy"], by_order["mdy"], equal_nan=True):
            return by_order["dmy"][rows], None
        # Nobody writes the month first with dots.
        if len(possible) > 1 and ("." not in example or "ymd" in possible):
            raise DoubtError(
                f'{table.place(int(np.argmax(differs[rows])))}: "{example}" may have the day or the month first. '
                f"Set {' or '.join(f'`date_order: {each}`' for each in possible)}.",
                "date_order",
                possible,
            )
        order = possible[0]
    return by_order[order][rows], order


def _possible_orders(by_order: dict[str, Floats]) -> list[str]:
    """Those in which the most dates exist; and of those, the ones in which the days follow each other."""
    runs = [name for name, days in by_order.items() if _is_run(days)]
    # A year of two digits stands first so rarely that it takes a run of days to believe it.
    faults = {name: np.isnan(days).sum() for name, days in by_order.items() if name != "ymd" or name in runs}
    possible = [name for name in faults if faults[name] == min(faults.values())]
    return [name for name in possible if name in runs] or possible


def _is_run(days: Floats) -> bool:
    steps = np.diff(np.unique(days[~np.isnan(days)]))
    return len(steps) > 0 and bool(np.mean(steps == 1) >= 0.5)
