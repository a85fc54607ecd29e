"""Raises refusals that offer settings. Each offer is tried on the file, so that it says what it would give."""

import json
import shlex
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel

from cosim.errors import InputError

Offer = dict[str, Any]

_MOST_OFFERS = 7
_Options = TypeVar("_Options", bound=BaseModel)
_Found = TypeVar("_Found")


def _as_toml(value: Any) -> str:
    """Spell a value as inline TOML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_toml(key)}={_as_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def setting(section: str, key: str, value: Any) -> str:
    """Write a setting as the `--set` flag that a user types into a shell."""
    bare = isinstance(value, str) and not value.startswith(("[", '"', "'", "{"))
    return f"--set {shlex.quote(f'{section}.{key}={value if bare else _as_toml(value)}')}"


class Question(InputError):
    """A refusal that settings can settle.

    `cause` says what is unclear, and `request` leads over to the offers, as "Pick one:" does. Each offer holds the
    keys of `section` that go together.
    """

    def __init__(self, cause: str, request: str, section: str, offers: Sequence[Offer]) -> None:
        self.cause = cause
        self.request = request
        self.offers = list(offers)[:_MOST_OFFERS]
        self.flags = [" ".join(setting(section, *pair) for pair in offer.items()) for offer in self.offers]
        super().__init__(f"{cause} {request} {' or '.join(self.flags)}")


def with_tried_offers(read: Callable[[_Options], _Found], options: _Options, tell: Callable[[_Found], str]) -> _Found:
    """Read with these options. If that raises a question, try each offer, and refuse with what each would give."""
    try:
        return read(options)
    except Question as question:
        outcomes = []
        failures = []
        for offer, flags in zip(question.offers, question.flags, strict=True):
            try:
                outcomes.append(f"  {flags}\n      gives {tell(read(options.model_validate(dict(options) | offer)))}")
            except Question as further:
                outcomes.append(f"  {flags}\n      leads to a further question: {further.cause.partition(': ')[2]}")
            except InputError as error:
                failures.append(f"No setting mends that: {error}")
        if outcomes:
            raise InputError("\n".join([f"{question.cause} {question.request}", *outcomes])) from None
        raise InputError("\n".join([question.cause, *failures[:1]])) from None
