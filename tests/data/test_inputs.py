import pandas as pd
import pytest

from gridahead.common.errors import InputError
from gridahead.data.inputs import read_inputs
from gridahead.site.settings import Site

SITE = Site(timezone="Europe/Berlin")
CLEAN = "time,load_kw,solar_kw\n" + "".join(f"2024-02-21T0{h}:00:00+01:00,{h + 1}.5,0.25\n" for h in range(4))


def read(tmp_path, content):
    path = tmp_path / "inputs.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_inputs(path, SITE)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace("+01:00", "").replace("2024-02-21T", "21.02.2024 "),
        "Plan for Wednesday\n\n" + CLEAN.replace("load_kw", "Load (kW)") + "\nTotal,12,1\n",
    ],
    ids=["clean", "utf-16", "german", "local", "titled"],
)
def test_inputs_read_the_same_however_they_are_saved(tmp_path, content):
    frame = read(tmp_path, content)
    assert frame.to_dict("list") == {"load_kw": [1.5, 2.5, 3.5, 4.5], "solar_kw": [0.25] * 4}
    assert frame.index.tolist() == pd.date_range("2024-02-20 23:00Z", periods=4, freq="1h").tolist()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2.5", "", "line 3: load_kw is empty"),
        ("2.5", "lots", 'line 3: load_kw is "lots"'),
        ("2.5", "inf", "line 3: load_kw is"),
        ("2.5", "-2.5", "line 3: load_kw is negative"),
        ("T03", "T04", "line 5: there is a gap"),
        ("T03", "T02", "line 5: .* is also on line 4"),
        ("solar_kw", "solar_kwh", "Did you mean solar_kw"),
        ("load_kw", "x", "no column load_kw"),
        ("2024-02-21T03", "9999-02-21T03", "line 5: .* outside the years"),
    ],
)
def test_faulty_inputs_are_refused_with_line_and_cause(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, CLEAN.replace(old, new))
