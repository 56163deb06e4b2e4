"""The 6-unit and 10-unit islands of Lakhina et al. 2023."""

import numpy as np

from gridahead.studies.examples.parts import HOURS, SUN, Files, bump, hourly_csv, paper_table, table_text

# What the paper's day generates, less what it loses.
DEMAND_KWH = {6: 41_170 - 3_804, 10: 107_694 - 8_779}


def island_files(count: int) -> Files:
    """The units are the paper's. It gives demand and availability only as pictures, so the hours are made up."""
    name = f"lakhina2023_{count}_units"
    shape = 0.8 + 0.25 * bump(11, 4) + 0.3 * bump(19, 2.5)
    columns = {"demand_kw": (DEMAND_KWH[count] * shape / shape.sum()).round()}
    for place, (unit, kind, max_kw) in enumerate(paper_table(name)[["kind", "max_kw"]].itertuples()):
        wind = 0.82 + 0.08 * np.cos((HOURS - 20) / 12 * np.pi) + 0.1 * np.sin(HOURS / 2.5 + 2 * place)
        columns[f"{unit}_kw"] = (max_kw * {"wind": wind, "solar": SUN}.get(kind, np.ones(24))).round()
    return {
        "units.csv": f"# From Lakhina et al. 2023.\n{table_text(name)}",
        "demand.csv": f"# These hours are made up.\n{hourly_csv(columns)}",
    }
