"""The studies of the papers' examples. None reproduces its paper, whose data we do not have."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from gridahead.accounting.comparison import Comparison
from gridahead.common.formats import number
from gridahead.optim.solvers.published.staging import Staging
from gridahead.optim.solvers.published.two_stage import peak_to_average
from gridahead.report.comparison_page import convergence_charts, money_format, share
from gridahead.report.study import Columns, Section, Study, curves, rows_of, xy_chart

NO_REPRODUCTION = "so these figures are no reproduction of the paper's."
ISLAND = "An island of Lakhina et al. 2023; its demand and availability are made up"
WAYS = {"usual": "as usual", "two_stage": "two stages, exact", "at_once": "at once, exact"}

two_decimals = partial(number, decimals=2)
GAP_AND_TIME: Columns = {"gap": ("gap to bound", share), "seconds": ("seconds", two_decimals)}


def campus_study(tables: Mapping[str, pd.DataFrame], cases: Mapping[str, Comparison]) -> Study:
    sections = []
    for title, comparison in cases.items():
        money = money_format(comparison.usual_bill)
        columns: Columns = {
            "bill": ("bill", money),
            "wear": ("wear", money),
            "saving_before_wear": ("saving", share),
            "saving_after_wear": ("after wear", share),
        }
        text = f"With the battery idle and the loads as usual, the bill is {money(comparison.usual_bill)}."
        rows = rows_of(tables[title], {**columns, **GAP_AND_TIME})
        sections.append(Section(_capital(title), text, rows, convergence_charts(comparison)))
    lead = f"After Witharama et al. 2024. Load, solar and spot prices are made up, {NO_REPRODUCTION}"
    return Study("The campus", lead, sections, _warnings(cases))


def homes_study(tables: Mapping[str, pd.DataFrame], cases: Mapping[str, Comparison]) -> Study:
    columns: Columns = {"cost": ("cost", two_decimals), "saving": ("saving", share), **GAP_AND_TIME}
    text = "The saving is against self-consumption."
    sections = [
        Section(title, text, rows_of(tables[title], columns), convergence_charts(comparison))
        for title, comparison in cases.items()
    ]
    lead = f"After Raghavan et al. 2020. Load, solar and prices are made up, {NO_REPRODUCTION}"
    return Study("Homes with a shared battery", lead, sections, _warnings(cases))


def ten_homes_study(cases: Mapping[str, Staging]) -> Study:
    columns: Columns = {
        "two_stage_cost": ("cost in two stages", partial(number, decimals=0)),
        "two_stage_peak_to_average": ("its PAR", two_decimals),
        "at_once_cost": ("cost at once", partial(number, decimals=0)),
        "at_once_peak_to_average": ("its PAR", two_decimals),
        "gain": ("gain", share),
    }
    sections = []
    for title, case in cases.items():
        text = (
            f"As usual, the load's peak-to-average ratio (PAR) is {peak_to_average(case.demand_kw['usual']):.2f}. "
            f"The first stage flattens it under {case.threshold_kw:g} kW. The gain is that of solving both at once."
        )
        loads = {WAYS[way]: (np.arange(len(kw) + 1), np.append(kw, kw[-1])) for way, kw in case.demand_kw.items()}
        chart = xy_chart("Load", "kW", "hour", curves(loads, shape="hv"))
        sections.append(Section(_capital(title), text, rows_of(case.table, columns), [chart]))
    lead = (
        "On the tables of Abid et al. 2019, with hourly bids for every unit. "
        f"Durations, the storage's size and market prices are made up, {NO_REPRODUCTION}"
    )
    return Study("Ten homes with generators", lead, sections, _warnings(cases))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _warnings(cases: Mapping[str, Comparison | Staging]) -> list[str]:
    return list(dict.fromkeys(f"{_capital(title)}: {text}" for title, case in cases.items() for text in case.warnings))
