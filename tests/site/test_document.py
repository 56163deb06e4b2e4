"""site.yaml as editors save it, and its limits."""

import re

import pytest

from gridahead.common.errors import InputError
from gridahead.site.loading import load_site

CLEAN = 'timezone: UTC\nname: "Mühle"\ngrid:\n    max_import_kw: 5\ntariff:\n    import:\n        - {price: 0.3}\n'


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.encode(encoding) for encoding in ("utf-32-le", "utf-32-be")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("    ", "\t").encode(),
        CLEAN.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        CLEAN.replace('"Mühle"', "“Mühle”").encode(),
        CLEAN.replace("grid:", "Grid:").encode(),
        f"```yaml\n{CLEAN}```\n".encode(),
        f"---\n{CLEAN}battery:\n".encode(),
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, saved):
    site = read(saved)
    assert (site.name, site.grid.max_import_kw[0].kw, site.tariff.import_prices[0].price) == ("Mühle", 5, 0.3)
    assert site == read(CLEAN)


def test_one_stray_byte_does_not_garble_the_other_letters(refusal):
    assert refusal(CLEAN.encode() + b"# caf\xe9\n").startswith("site.yaml, line 8: a character here cannot be read")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Насос", "cp1251"), ("Čerpadlo", "cp1250"), ("Αντλία", "cp1253"), ("Mühle", "mac_roman")),
        *(
            ("ポンプ", "cp932"),
            ("太陽光", "cp932"),
            ("倍率", "cp932"),
            ("水泵", "gbk"),
            ("小水", "gbk"),
            ("펌프", "cp949"),
        ),
        *(("MÃ¼hle", "utf-8"), ("M\N{REPLACEMENT CHARACTER}hle", "utf-8")),
    ],
)
def test_a_name_in_another_code_page_is_warned_of_or_refused(read, caplog, name, encoding):
    try:
        read(f"timezone: UTC\ngenerators: [{{name: {name}, max_kw: 1, price_per_kwh: 1}}]".encode(encoding))
    except InputError as error:
        message = str(error)
    else:
        (message,) = caplog.messages
    assert "line 2: " in message
    assert "Save the file as UTF-8" in message


def test_real_names_and_comments_in_any_code_page_bring_no_warning(read, caplog):
    read("name: Čačak Насос Αντλία 屋根 مضخة משאבה Łódź ÄÖÜ Đường Təbriz")
    read("timezone: UTC  # Насос".encode("cp1251"))
    assert caplog.messages == []


def test_the_warning_of_a_code_page_quotes_no_secret(read, caplog):
    read("timezone: UTC\ncontrol: {mqtt: {url: 'mqtt://127.0.0.1', password: süß}}".encode("cp1252"))
    assert "line 2: the text here may be misread" in caplog.text


LISTS = """timezone: UTC
tariff:
  import:
    - from: 1am
      to: 5am
      blocks:
        - up_to_kwh: 9
          price: 0.1
        - price: 0.2
    - price: 0.3
"""


@pytest.mark.parametrize(
    "tabbed",
    [
        LISTS.replace("  ", "\t"),
        LISTS.replace("  ", "\t").replace("- ", "-\t"),
        *(re.sub(f"(?m)^(?: {{{width}}})+", lambda run: "\t" * (len(run[0]) // width), LISTS) for width in (4, 8)),  # noqa: B023
    ],
)
def test_lists_that_are_indented_with_tabs_of_any_usual_width_read_like_clean_ones(read, tabbed):
    assert read(tabbed.encode()) == read(LISTS)


def test_a_key_whose_block_depends_on_the_width_of_a_tab_is_refused(refusal):
    assert "Indent with spaces" in refusal(b"timezone: UTC\ntariff:\n  changes:\n  - from: 2025-01-01\n\timport: 1")


def test_a_store_with_capitals_in_its_name_can_have_readings(read, refusal):
    site = "heat_stores: [{name: Tank, capacity_kwh: 9, max_power_kw: 2}]\ndata:\n  heat_stores:\n    Tank:\n      "
    assert read(site + "level: {path: a.csv}").data.heat_stores["Tank"].level.path == "a.csv"
    assert "line 5: data.heat_stores.Tank.levle: unknown key" in refusal(site + "levle: {path: a.csv}")


def test_loads_can_share_settings_through_an_anchor(read):
    site = read("""
        sheddable_loads:
          - &cooling {name: a, power_kw: 3, from: 1pm, to: 4pm, penalty: 9}
          - {<<: *cooling, name: b, power_kw: 4}""")
    assert [(load.name, load.power_kw, load.penalty) for load in site.sheddable_loads] == [("a", 3, 9), ("b", 4, 9)]


def listed(key, item, count):
    return f"{key}:\n" + "".join(f"  - {{name: n{number}, {item}}}\n" for number in range(count))


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))
PERIODS = "tariff: {import: &p [" + "{price: 1}, " * 1000 + "]}\n"
OVER_A_LIMIT = {
    "1 MB": "# " + "x" * 1_000_000,
    "20 levels": "name: " + "[" * 500,
    "200,000 values": ALIASES,
    "5,000,000 characters": f"name: &a {'x' * 100_000}\nwebhook: [{'*a, ' * 100}]",
    "limit of 500 characters": "grid: {days: mon" + ", mon" * 200 + "}",
    "at least 1e-09": "unserved_price: 1e-300",
    "no such file": 'tariff: {urdb: "~a\\0"}',
    "aliases spelled out": "name: &self [*self]",
    "the limit is 2000": listed("sheddable_loads", "power_kw: 1, from: 1am, to: 2am, penalty: 1", 2001),
    "the limit is 30": listed("generators", "max_kw: 1, price_per_kwh: 1", 31),
    "the limit is 1000": PERIODS.replace("]", "{price: 2}]"),
    "5,000 price periods": PERIODS + listed("generators", "max_kw: 1, price_per_kwh: *p", 5),
    "1 to 100 characters": "name: " + "x" * 101,
    "years 1970 to 2200": "grid: {outages: [{from: 2024-01-01, to: 9999-01-01}]}",
    "not a time zone": "timezone: " + "x" * 500_000,
}


@pytest.mark.parametrize("limit", OVER_A_LIMIT)
def test_a_file_past_a_limit_is_refused_in_a_short_message_that_names_it(refusal, limit):
    message = refusal(OVER_A_LIMIT[limit])
    assert limit in message
    assert len(message) < 500


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "+cmd|x", "-1+1", "a;=1", "../up", "a/../..", "/etc", r"C:\x"])
def test_a_name_cannot_be_a_formula_or_a_path(refusal, name):
    for text in (f"name: '{name}'", f"generators: [{{name: '{name}', max_kw: 1, price_per_kwh: 1}}]"):
        assert "for a formula" in refusal(text) or "for a path" in refusal(text)


@pytest.mark.parametrize("name", ["-20 °C store", "A/C, hall 2", "<b>R&D</b>", "水泵", "pump; spare"])
def test_an_unusual_but_harmless_name_is_kept(read, name):
    assert read(f"name: '{name}'").name == name


def test_a_folder_whose_name_is_no_valid_name_still_holds_a_site(tmp_path):
    (tmp_path / "@home").mkdir()
    (tmp_path / "@home" / "site.yaml").write_text("timezone: UTC")
    assert load_site(tmp_path / "@home").name == "site"


def test_a_python_tag_is_not_run(refusal, tmp_path):
    assert "one value is expected" in refusal(f"name: !!python/object/apply:os.mkdir ['{tmp_path / 'made'}']")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("typed", ["jun, jul, aug", "jun,jul , aug", "6,7,8", "[jun, jul, aug]", '"jun, jul, aug"'])
@pytest.mark.parametrize("period", ["{months: %s, price: 1}", "{price: 1, days: sat, sun, months: %s}"])
def test_a_list_with_commas_inside_braces_keeps_all_its_items(read, period, typed):
    site = read(f"name: Čačak 屋根 🔋\ntariff:\n  import: [{period % typed}, {{price: 2}}]")
    summer = site.tariff.import_periods[0]
    assert summer.months == {6, 7, 8}
    assert summer.days == ({"saturday", "sunday"} if "days" in period else None)


@pytest.mark.parametrize(
    ("keys", "word"), [("name: pump, north", "north"), ("name: a, interruptible", "interruptible")]
)
def test_another_word_with_no_colon_inside_braces_is_refused(refusal, keys, word):
    assert f'line 1: "{word}" stands alone' in refusal(f"shiftable_loads: [{{{keys}, power_kw: 1, duration: 1h}}]")


def test_a_key_with_a_colon_and_no_value_inside_braces_is_left_out(read):
    assert read("grid: {max_import_kw: , max_export_kw: }").grid == read("").grid
