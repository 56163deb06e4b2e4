"""A site whose meter file is made from a few levels, so that its bill can be worked out on paper."""

import pandas as pd
import yaml

import gridahead


def series(timezone, first_day, last_day, level, changes=(), step="15min"):
    """`changes` are (local start, minutes, value)."""
    end = pd.Timestamp(last_day) + pd.Timedelta(days=1)
    times = pd.date_range(first_day, end, freq=step, tz=timezone, inclusive="left", name="time")
    values = pd.Series(float(level), times)
    for start, minutes, value in changes:
        begins = pd.Timestamp(start)
        begins = begins if begins.tzinfo else begins.tz_localize(timezone)
        values[(times >= begins) & (times < begins + pd.Timedelta(minutes=minutes))] = value
    return values


def write_site(folder, settings, **sources):
    """Each keyword is a key of `data`. A step whose value is NaN has no row."""
    settings = yaml.safe_load(settings) if isinstance(settings, str) else settings
    data = settings.setdefault("data", {})
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for name, values in sources.items():
        source = {"path": f"data/{name}.csv", "unit": "per_kWh" if "price" in name else "kW"} | data.get(name, {})
        values.dropna().rename("value").to_csv(folder / source["path"])
        data[name] = source
    (folder / "site.yaml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    return folder


def billed(folder, first_day, last_day):
    return gridahead.bill(folder, first_day=first_day, last_day=last_day, out=folder / "bill")


def rows(result):
    """The lines of bill.csv after its heading."""
    heading, *lines = (result.folder / "bill.csv").read_text().splitlines()
    assert heading == "month,energy,demand,fixed,minimum,total"
    return lines
