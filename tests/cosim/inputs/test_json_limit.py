"""JSON is opened whole, so it has a lower limit than CSV."""

import gzip
import io
import zipfile
from pathlib import Path

import pytest

from cosim.errors import InputError
from cosim.inputs.containers import opening
from tests.cosim.inputs.reading import read


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("inner.json", data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_large_json_is_refused_before_it_is_parsed_and_as_large_a_csv_is_read(pack, monkeypatch):
    monkeypatch.setattr(opening, "MAX_JSON_BYTES", 1000)
    file = Path("file")
    file.write_bytes(pack(b'{"cut short": [' + b"0," * 1000))
    for reader in (lambda: read("tariff", file), lambda: opening.read_document(file, "grid")):
        with pytest.raises(InputError, match="more than 1,000 bytes of JSON"):
            reader()
    file.write_bytes(pack(b"time,price,note\n" + b"00:00,0.1,%s\n" % (b"x" * 50_000) * 30 + b"12:00,0.2,x"))
    assert read("tariff", file).value.tolist() == [0.1, 0.2]
