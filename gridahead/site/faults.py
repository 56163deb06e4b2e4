"""What pydantic finds wrong with a value, in plain words. They serve site.yaml and the HTTP API alike."""

import re
from collections.abc import Mapping
from typing import Any

from gridahead.site.document import KeyPath
from gridahead.site.values import KeyProblemError

_NOT_A_DATE = '"{input}" is not a date. Write it like 2024-07-01.'
_NOT_A_MOMENT = '"{input}" is not a date and time. Write it like 2024-02-21T18:00+01:00.'
_NOT_A_BLOCK = "a block of `key: value` settings is expected here."
_NOT_WHOLE = '"{input}" is not a whole number.'
_NOT_A_SWITCH = '"{input}" is neither true nor false.'
_ADVICE = {
    "missing": "this key is required.",
    "extra_forbidden": "unknown key. Check its spelling, or leave it out.",
    "float_parsing": '"{input}" is not a number. Write it with a decimal point, and no unit or thousands separator.',
    "float_type": "one number is expected here.",
    "finite_number": '"{input}" is not a number. Leave the key out for no limit.',
    "greater_than": "it must be greater than {gt}, but is {input}.",
    "greater_than_equal": "it must be at least {ge}, but is {input}.",
    "less_than": "it must be less than {lt}, but is {input}.",
    "less_than_equal": "it must be at most {le}, but is {input}.",
    "string_type": "one value is expected here. Put it in quotes if it has brackets.",
    "string_too_short": "it is empty. Give a value, or leave the key out.",
    "string_too_long": "it is longer than the limit of {max_length} characters.",
    "too_short": "the list is empty. Add an item, or leave the key out.",
    "too_long": "there are {actual_length} items, and the limit is {max_length}.",
    "tuple_type": "a list is expected here. Start each item with a dash.",
    "literal_error": '"{input}" is not known. Use {expected}.',
    "timezone_aware": '"{input}" has no UTC offset. Add one, as in 2024-02-21T18:00+01:00.',
}
# By the first word of pydantic's name for the fault, such as `date_from_datetime_parsing`.
_ADVICE_BY_KIND = {
    "int": _NOT_WHOLE,
    "bool": _NOT_A_SWITCH,
    "date": _NOT_A_DATE,
    "datetime": _NOT_A_MOMENT,
    "model": _NOT_A_BLOCK,
    "dict": _NOT_A_BLOCK,
}


def key_path(fault: Mapping[str, Any]) -> KeyPath:
    """The keys and positions that lead to the value to blame."""
    cause = fault.get("ctx", {}).get("error")
    keys = (part for part in fault["loc"] if not re.fullmatch(r"<\w+>|\[key]", str(part)))
    return (*keys, *(cause.path if isinstance(cause, KeyProblemError) else ()))


def in_words(fault: Mapping[str, Any], own_advice: Mapping[str, str] | None = None) -> str:
    """Sentences to follow a key and a colon. `own_advice` has other words for some of pydantic's types of fault."""
    context, kind = fault.get("ctx", {}), fault["type"]
    if isinstance(context.get("error"), Exception):
        message = str(context["error"])
    else:
        by_kind = _ADVICE_BY_KIND.get(kind.partition("_")[0], '"{input}" cannot be used here.')
        advice = {**_ADVICE, **(own_advice or {})}.get(kind, by_kind)
        limits = {name: f"{value:g}" if isinstance(value, float) else value for name, value in context.items()}
        message = advice.format(input=str(fault["input"])[:100], **limits)
    return f"{message[:100]} … {message[-200:]}" if len(message) > 400 else message  # it quotes a very long value
