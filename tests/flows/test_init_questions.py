"""What `init` asks about the place, the tariff and the battery, and the flags that say the same."""

import pytest

import gridahead
from gridahead import InputError
from gridahead.cli.main import main
from gridahead.site.loading import load_site
from gridahead.site.values import HOUR
from tests.flows.test_init import export

ACCEPT = object()


def answering(answers):
    """Answers by a word of the question, in turn. `asked` keeps the questions."""

    def ask(question, proposal, choices):
        ask.asked.append(question)
        left = next((each for word, each in answers.items() if word in question and each), [ACCEPT])
        return proposal if (answer := left.pop(0)) is ACCEPT else answer

    ask.asked = []
    return ask


def test_every_wrong_answer_is_asked_again_with_what_was_probably_meant(tmp_path):
    answers = {
        "consumption": ["hous", ACCEPT],
        "time zone": ["Bangkok", ACCEPT],
        "latitude": ["Bangkok", "100.5, 13.7", ACCEPT],
        "public holidays": ["Thailand", ACCEPT],
        "grid cost": ["missing.yaml", "1,234", "2,6"],
        "at some times": ["5.8", "mon-fry 9-22 5.8", "mon-fri 9-22 5.8"],
        "grid earn": ["$2", ACCEPT],
        "Is there a demand": ["-3", "210"],
        "currency": ["baht", ACCEPT],
        "battery hold": ["-1", "400 kWh", ACCEPT],
        "How many kW can": ["0", "", "150"],
    }
    file = export(tmp_path / "a.csv", {"house kW": [2, 1], "pv kW": [0, 1]})
    site = load_site(gridahead.init(tmp_path / "site", [file], ask=answering(answers)).site_file)
    assert not any(answers.values())
    assert (site.timezone, site.country, site.currency, site.location.latitude) == ("Asia/Bangkok", "TH", "THB", 13.7)
    peak, other = site.tariff.import_periods
    assert (peak.opens, peak.closes, len(peak.days), peak.price, other.price) == (9 * HOUR, 22 * HOUR, 5, 5.8, 2.6)
    assert (site.tariff.export_prices[0].price, site.tariff.charges[0].price_per_kw) == (2, 210)
    assert (site.battery.capacity_kwh, site.battery.max_charge_kw, site.data.load.column) == (400, 150, "house kW")


def test_a_program_that_never_changes_its_wrong_answer_gets_an_error(tmp_path):
    with pytest.raises(InputError, match="not a time zone"):
        gridahead.init(tmp_path, ask=lambda *_: "Atlantis")


@pytest.mark.parametrize(("peak", "other", "wear"), [(0.6, 0.2, 0.03), (6000, 2000, 300)])
def test_wear_is_assumed_as_a_tenth_of_the_mean_price_in_any_currency(tmp_path, capsys, peak, other, wear):
    prices = ["--import-period", f"16:00-22:00={peak}", "--import-price", str(other), "--demand-charge", "nov-feb 12"]
    assert main(["init", str(tmp_path), "--timezone", "UTC", "--battery-kwh", "9", "--battery-kw", "5", *prices]) == 0
    site = load_site(tmp_path)
    assert (site.battery.wear.price_per_kwh, site.battery.soc_min, site.battery.soc_max) == (wear, 0.1, 0.95)
    assert site.tariff.charges[0].months == {11, 12, 1, 2}
    assert "soc_min: 10%  # ASSUMED" in (tmp_path / "site.yaml").read_text()
    assert "battery.wear" in capsys.readouterr().out.partition("Assumed")[2]


@pytest.mark.parametrize("way", ["argument", "among the files", "answer"])
def test_a_tariff_in_yaml_is_taken_whole(tmp_path, way):
    (file := tmp_path / "tariff.yaml").write_text(
        "currency: NOK\ntariff:\n  import:\n    - {from: 6:00, to: 22:00, days: mon, tue, price: 2}\n    - {price: 1}\n"
        "  net_metering: true\n  demand_charge: {tiers: [{up_to_kw: 5, price: 9}, {price: 20}]}\n"
        "  earlier_peaks_kw: {2024-01: 7}\n"
    )
    given = {
        "argument": {"tariff": file},
        "among the files": {"files": [file]},
        "answer": {"ask": answering({"grid cost": [str(file)]})},
    }
    site = load_site(gridahead.init(tmp_path / "site", timezone="UTC", **given[way]).site_file)
    file.write_text(f"timezone: UTC\n{file.read_text()}")
    assert (site.tariff, site.currency) == (load_site(file).tariff, "NOK")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"import_periods": ["17:00-21:00 0.4"]}, "no period covers 00:00"),
        ({"import_periods": ["17:00-25:00 0.4"], "import_price": 0.2}, '--import-period: to: "25:00"'),
        ({"demand_charges": ["a lot"]}, "--demand-charge"),
        ({"timezone": "Bangkok"}, "--timezone: .*Asia/Bangkok"),
        ({"tariff": "missing.yaml"}, "missing.yaml cannot be read"),
    ],
)
def test_a_wrong_flag_is_refused_before_the_first_question(tmp_path, given, words):
    ask = answering({})
    with pytest.raises(InputError, match=words):
        gridahead.init(tmp_path, ask=ask, **given)
    assert not ask.asked
