"""The addresses under `webhook`. They are secrets, so no error quotes one."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from gridahead.site.values import typed_as

MAX_ADDRESSES = 10
MAX_LENGTH = 2000


def _parse_addresses(typed: Any) -> str:
    listed = typed if isinstance(typed, list | tuple) else [typed]
    addresses = " ".join(map(str, listed)).split()
    if not 1 <= len(addresses) <= MAX_ADDRESSES:
        raise ValueError(f"give from 1 to {MAX_ADDRESSES} addresses, or leave the key out.")
    for number, address in enumerate(addresses, 1):
        name = f"address {number}" if len(addresses) > 1 else "the address"
        if len(address) > MAX_LENGTH:
            raise ValueError(f"{name} has more than {MAX_LENGTH} characters. Give it in a ${{GRIDAHEAD_…}} variable.")
        if re.search(r"\$\{(?!GRIDAHEAD_\w+\})", address):
            raise ValueError("only variables named like ${GRIDAHEAD_TOKEN} are filled in. Rename it.")
        if not re.match(r"(?i:https?://|\$\{).", address) and not _is_for_apprise(address):
            raise ValueError(
                f"{name} is not understood. Start it with https://, or with a service that Apprise knows, "
                "such as slack:// or mailtos://, and leave out spaces."
            )
    return " ".join(addresses)


def _is_for_apprise(address: str) -> bool:
    from apprise.plugins import N_MGR

    scheme, _, rest = address.partition("://")
    return bool(rest) and scheme.lower() in N_MGR


Addresses = Annotated[
    str,
    BeforeValidator(_parse_addresses),
    typed_as("string", "array", items={"type": "string"}, maxItems=MAX_ADDRESSES),
]
"""One address or a list of them, kept as one text with spaces between."""
