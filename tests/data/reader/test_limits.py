import gzip

import pytest

import gridahead
from gridahead import InputError
from tests.data.reader.dialects import zipped

ROWS = "time,kW\n2024-02-21 00:00,1\n2024-02-21 01:00,2\n"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ROWS + "9999-12-31 00:00,1\n", "line 4: .* outside the years 1970 to 2100"),
        (lambda: ROWS + "2084-02-21 02:00,1\n", "line 4: .* limit of 30 years"),
        (lambda: ROWS.replace("kW", "kW" + ",x" * 3000), "limit of 2,000"),
        (lambda: ROWS + "\n" * 7_000_000, "more rows than the limit"),
        (lambda: ROWS.replace("kW", "kW" + "," * 1900) + "\n" * 100_000, "more cells than the limit"),
        (lambda: gzip.compress(b"0" * 10**7) * 21, "unpacks to more than the limit of 200 MB"),
        (lambda: zipped(a=zipped(a=zipped(a=zipped(a=ROWS)))), "packed more than the limit"),
        (lambda: zipped(**{str(number): "" for number in range(5001)}), "more files than the limit"),
        (lambda: "<feed>" + "<IntervalReading>" * 50, "nested deeper than the limit"),
        (lambda: "[" * 100_000, "nested deeper than the limit"),
        (lambda: '{"a":' * 50 + "1" + "}" * 50, "nested deeper than the limit"),
        (lambda: '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "defines XML entities"),
    ],
)
def test_a_file_past_a_limit_is_refused(read, make, words):
    with pytest.raises(InputError, match=words):
        read(make())


def test_a_file_that_is_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(201 * 10**6)
    with pytest.raises(InputError, match="limit of 200 MB"):
        gridahead.read(tmp_path / "huge.csv")


def test_files_decades_apart_are_refused(folder):
    folder.series("a.csv", "1980-01-01", kw=[1, 2])
    folder.series("b.csv", kw=[1, 2])
    with pytest.raises(InputError, match="span 1980 to 2024"):
        folder.ingest()
