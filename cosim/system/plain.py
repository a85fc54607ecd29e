"""Plain data as JSON and back, bit for bit. Reading it runs no code, as a pickle would."""

import base64
import datetime as dt
import json
from typing import Any

import numpy as np


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        little = np.asarray(value, value.dtype.newbyteorder("<"))
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: [little.dtype.str, little.shape, base64.b64encode(little.tobytes()).decode()]}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if type(value) is tuple:
        return {"tuple": [_encode(item) for item in value]}
    if type(value) is dict:
        if all(isinstance(key, str) for key in value):
            return {"table": {key: _encode(item) for key, item in value.items()}}
        return {"pairs": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if type(value) is dt.date:
        return {"date": value.isoformat()}
    raise TypeError(f"a {type(value).__name__} is not plain data")


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, body),) = value.items()
    if kind in ("array", "scalar"):
        array = np.frombuffer(base64.b64decode(body[2]), body[0]).reshape(body[1]).copy()
        return array if kind == "array" else array[()]
    if kind == "table":
        return {key: _decode(item) for key, item in body.items()}
    if kind == "pairs":
        return {_decode(key): _decode(item) for key, item in body}
    return tuple(_decode(body)) if kind == "tuple" else dt.date.fromisoformat(body)


def dumps(value: Any, format_version: int) -> str:
    """Return the JSON of plain data, under a format version."""
    return json.dumps({"format_version": format_version, "data": _encode(value)})


def loads(text: str, format_version: int) -> Any:
    """Read JSON of this format version or an earlier one. A `ValueError` has a cause that a user can act on."""
    try:
        document = json.loads(text)
        if document["format_version"] <= format_version:
            return _decode(document["data"])
    except (KeyError, TypeError, ValueError, IndexError):
        raise ValueError("it is damaged") from None
    raise ValueError(f"it has format version {document['format_version']}, so it needs a newer cosim")
