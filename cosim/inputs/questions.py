"""Refusals that offer settings. Each offer is tried on the file, so that it says what it would give."""

import json
import re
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
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_toml(key)}={_as_toml(own)}" for key, own in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def setting(section: str, key: str, value: Any) -> str:
    """As it is typed into a shell."""
    bare = isinstance(value, str) and not value.startswith(("[", '"', "'", "{"))
    return f"--set {shlex.quote(f'{section}.{key}={value if bare else _as_toml(value)}')}"


class Question(InputError):
    def __init__(self, cause: str, section: str = "", offers: Sequence[Offer] = ()) -> None:
        self.cause, self.offers = cause, list(offers)[:_MOST_OFFERS]
        self.flags = [" ".join(setting(section, *pair) for pair in offer.items()) for offer in self.offers]
        super().__init__(f"{cause} {' or '.join(self.flags)}".strip())


def with_tried_offers(read: Callable[[_Options], _Found], options: _Options, tell: Callable[[_Found], str]) -> _Found:
    try:
        return read(options)
    except Question as question:
        lines, failures = [], []
        for offer, flags in zip(question.offers, question.flags, strict=True):
            try:
                lines.append(f"  {flags}\n      gives {tell(read(options.model_validate(dict(options) | offer)))}")
            except Question as further:
                lines.append(f"  {flags}\n      leads to a further question: {further.cause.partition(': ')[2]}")
            except InputError as error:
                failures.append(f"No setting mends that: {error}")
        cause = question.cause if lines else re.sub(r"(?<=\.) [^.]*:$", "", question.cause)
        raise InputError("\n".join([cause, *(lines or failures[:1])])) from None
