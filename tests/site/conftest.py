from textwrap import dedent

import pytest

from gridahead.common.errors import InputError
from gridahead.site.loading import load_site


@pytest.fixture
def read(tmp_path):
    """Load a site from its bytes, or from text that gets a time zone as its last line if it has none."""

    def read(content):
        if isinstance(content, str):
            content = (dedent(content) + ("" if "timezone" in content else "\ntimezone: Europe/Berlin\n")).encode()
        (tmp_path / "site.yaml").write_bytes(content)
        return load_site(tmp_path)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    """The message that a site is refused with, from the file's name on."""

    def refusal(content):
        with pytest.raises(InputError) as refused:
            read(content)
        return str(refused.value).removeprefix(str(tmp_path))[1:]

    return refusal
