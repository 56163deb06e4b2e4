"""Asks until an answer can be used, so that one slip does not cost the answers before it."""

import difflib
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gridahead.common.errors import InputError
from gridahead.data.onboarding.proposal import Ask
from gridahead.data.reader.request import quoted
from gridahead.data.reader.table import plain_name
from gridahead.site.values import LARGEST_NUMBER, KeyProblemError

MOST_REPEATS = 20  # of one wrong answer: a program that answers will never change its mind
MOST_ATTEMPTS = 3  # at a file, which may be unreadable whatever the answers

Value = TypeVar("Value")


class WrongAnswerError(InputError):
    """`meant` is proposed when the question is asked again."""

    def __init__(self, message: str, meant: str = "") -> None:
        super().__init__(f'{message} Did you mean "{meant}"?' if meant else message)
        self.meant = meant


class Questions:
    """Wraps an `ask`. With none, each question stays unanswered."""

    def __init__(self, ask: Ask | None) -> None:
        self._ask, self._complaint, self._has_answer = ask, "", False

    @property
    def ask(self) -> Ask | None:
        """As the one that was given, but it returns one of the choices if there are some."""
        return self._choose if self._ask else None

    def value(
        self,
        question: str,
        parse: Callable[[str], Value],
        proposal: str = "",
        choices: Sequence[str] = (),
        *,
        optional: bool = True,
    ) -> Value | None:
        """The answer as `parse` reads it. None if an optional question is passed over."""
        answers: list[str] = []
        shown = proposal
        while self._ask:
            complaint, self._complaint, self._has_answer = self._complaint, "", False
            answers.append(self._ask(f"{complaint}\n{question}".lstrip(), shown, choices).strip())
            self._has_answer = True
            if optional and re.fullmatch(r"(?i:none|nothing)|[Nn]o?|-|", answers[-1]):  # NO is Norway
                return None
            try:
                return parse(answers[-1])
            except InputError as error:
                if answers.count(answers[-1]) >= MOST_REPEATS:
                    raise InputError(f"{question} {error}") from None
                self._complaint = str(error)
                shown = (error.meant if isinstance(error, WrongAnswerError) else "") or proposal
        return None

    def until_it_works(self, attempt: Callable[[], Value]) -> Value:
        """For work that asks through `ask`, where only the work itself shows that an answer was wrong."""
        for _ in range(MOST_ATTEMPTS - 1):
            self._has_answer = False
            try:
                return attempt()
            except (InputError, ValidationError) as error:
                if not self._has_answer:
                    raise
                self._complaint = _in_words(error) if isinstance(error, ValidationError) else str(error)
        try:
            return attempt()
        except ValidationError as error:
            raise InputError(_in_words(error)) from None

    def _choose(self, question: str, proposal: str, choices: Sequence[str]) -> str:
        return self.value(question, lambda typed: _choice(typed, choices), proposal, choices, optional=False) or ""


def _choice(typed: str, choices: Sequence[str]) -> str:
    if not choices or typed in choices:
        return typed
    alike = [choice for choice in choices if plain_name(choice) == plain_name(typed)]
    if len(alike) == 1:
        return alike[0]
    by_name = {plain_name(choice): choice for choice in choices}
    wanted = plain_name(typed)[:100]
    nearest = [name for name in by_name if len(wanted) > 2 and wanted in name]
    nearest = nearest or difflib.get_close_matches(wanted, by_name, n=1)
    raise WrongAnswerError(f"{quoted(typed)} is not one of the choices.", by_name[nearest[0]] if nearest else "")


def number(typed: str, least: float = -LARGEST_NUMBER) -> float:
    """With a decimal point or comma. One with a unit is only proposed, since 30 cents is not 30."""
    plain = r"-?\d*(\.\d+|,\d\d?|(?<=\b0),\d+)?(?<=\d)"
    if not re.fullmatch(plain, typed):
        inner = re.fullmatch(rf"(?i)[$€£¥]? ?({plain}) ?([$€£¥]|kwh?)?(/kwh?)?", typed)
        advice = "Write it with no unit and no thousands separator."
        raise WrongAnswerError(f"{quoted(typed)} is not a plain number. {advice}", inner[1] if inner else "")
    value = float(typed.replace(",", "."))
    if not least <= value <= LARGEST_NUMBER:
        raise WrongAnswerError(f"{quoted(typed)} is {f'under {least:g}' if value < least else 'too large'}.")
    return value


Model = TypeVar("Model", bound=BaseModel)


def checked(kind: type[Model], settings: dict[str, Any]) -> Model:
    """The settings as their model, or an InputError for the first fault."""
    try:
        return kind.model_validate(settings)
    except ValidationError as error:
        raise InputError(_in_words(error)) from None


def _in_words(error: ValidationError) -> str:
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")
    path = (*fault["loc"], *(cause.path if isinstance(cause, KeyProblemError) else ()))
    key = ".".join(part for part in path if isinstance(part, str) and not part.startswith("<"))
    return f"{key}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}.".removeprefix(": ")
