"""A file's bytes as a table. A further format is one more way from bytes to a `Table`."""

from gridahead.data.reader.delimited import read_delimited
from gridahead.data.reader.table import Table
from gridahead.data.reader.text import decode


def read_table(content: bytes, name: str, encoding: str | None = None) -> Table:
    return read_delimited(decode(content, name, encoding), name)
