"""Drawn sites, each taken through a backtest, ingest, some nights with their scoring, and a replan."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings

import gridahead
from gridahead.flows.orchestration.night import run_night
from gridahead.plans.scores import read_scores
from gridahead.site.clock import issue_instant, midnight
from gridahead.site.loading import load_site
from tests.accounting.whole_sites import DAY, sites_with_whole_tariffs, whole_sites

DAYS = 3


def write_site(folder, drawn, realised=None):
    """The meters show the loads at their usual times and the battery idle, but for the steps that are `realised`."""
    names = [*drawn.meters, *drawn.truth.columns.drop("load")]
    sources = {
        name: {"path": "meters.csv", "column": name} | ({} if "price" in name else {"unit": "kW"}) for name in names
    }
    (folder / "site.yaml").write_text(json.dumps(drawn.settings | {"data": sources}))
    table = drawn.truth.assign(battery=0.0, grid=drawn.truth["load"] - drawn.truth.get("solar", 0))
    if realised is not None:
        ran = realised.reindex(table.index, method="ffill", tolerance=load_site(folder).step - pd.Timedelta("1s"))
        table.update(ran[["grid_kw", "battery_kw"]].rename(columns=lambda name: name.removesuffix("_kw")))
    table[names].set_axis(table.index.map(pd.Timestamp.isoformat)).to_csv(folder / "meters.csv", index_label="time")
    return load_site(folder)


def live_through(folder, drawn):
    first, days = drawn.first_day, [drawn.first_day + number * DAY for number in range(DAYS + 2)]
    write_site(folder, drawn)
    replayed = gridahead.backtest(folder, first_day=first, last_day=days[DAYS - 1], out=folder / "out")
    realised, summary = replayed.realised, replayed.summary
    assert realised["soc"].dropna().between(-1e-9, 1 + 1e-9).all()
    assert sum(day["after_wear"] for day in summary["daily"]) == pytest.approx(summary["saving"]["after_wear"])

    site = write_site(folder, drawn, realised)
    gridahead.ingest(folder)
    for day in days:
        socs = realised["soc"][realised.index <= issue_instant(site, day) - site.step].dropna()
        soc = float(np.clip(socs.iloc[-1], 0, 1)) if len(socs) else None
        warnings = run_night(site, day, soc).warnings
        assert not [warning for warning in warnings if "could not" in warning or "failed" in warning]
    scores = read_scores(site)
    assert list(scores)[: DAYS - 1] == days[: DAYS - 1]

    # A grid meter cannot show load that went unserved, nor what the solar meter would have lost to curtailment.
    is_seen = "grid" not in drawn.meters or not realised[["unserved_kw", "curtailed_kw"]].to_numpy().any()
    is_as_drawn = not any(load.in_meter for load in site.flexible_loads) and not (
        "grid" in drawn.meters and (site.flexible_loads or site.generators)
    )
    if "load" in drawn.meters and is_seen and is_as_drawn:
        for day, score in zip(summary["daily"], scores.values(), strict=False):
            for name in ("bill", "usual_bill", "after_wear", "net_after_wear"):
                assert score.scores[f"realised_{name}"] == pytest.approx(day[name], abs=0.01), (day["day"], name)

    again = gridahead.replan(
        folder, at=midnight(site, days[-1]) + pd.Timedelta("13h10min"), soc=0 if site.battery else None
    )
    assert again.schedule.index[-1] + site.step == midnight(site, days[-1] + DAY)
    assert read_scores(site) == scores


@settings(derandomize=True, deadline=None, database=None, max_examples=3, phases=[Phase.generate])
@given(whole_sites())
def test_any_site_gets_plans_and_scores_that_agree_with_its_backtest(tmp_path_factory, empty_mlruns, drawn):
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(empty_mlruns, folder / "mlruns")
    live_through(folder, drawn)


@settings(derandomize=True, deadline=None, database=None, max_examples=3, phases=[Phase.generate])
@given(sites_with_whole_tariffs())
def test_scores_agree_with_the_backtest_under_any_tariff(tmp_path_factory, empty_mlruns, drawn):
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(empty_mlruns, folder / "mlruns")
    live_through(folder, drawn)
