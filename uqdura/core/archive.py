"""Nested plain data with arrays, as a zip of one JSON document and `.npy` files. Reading runs no code."""

import io
import json
import zipfile
from typing import Any

import numpy as np

_MANIFEST = "manifest.json"
_LARGEST = 2**31


def pack(data: dict[str, Any], compress: bool = True) -> bytes:
    """The archive's bytes, which depend on the data alone."""
    names: dict[bytes, str] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        buffer = io.BytesIO()
        np.save(buffer, value, allow_pickle=False)
        return {"__array__": names.setdefault(buffer.getvalue(), f"{len(names)}.npy")}  # equal arrays stand once

    manifest = json.dumps(data, default=set_aside, indent=1).encode()
    whole = io.BytesIO()
    with zipfile.ZipFile(whole, "w") as archive:
        for content, name in {manifest: _MANIFEST, **names}.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)
    return whole.getvalue()


def unpack(content: bytes) -> dict[str, Any]:
    """The data that `pack` wrote. Damage fails a checksum and raises ValueError."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST:
                raise ValueError("it would unpack to over 2 GB")

            def fetch(item: dict[str, Any]) -> Any:
                if "__array__" not in item:
                    return item
                return np.load(io.BytesIO(archive.read(item["__array__"])), allow_pickle=False)

            return dict(json.loads(archive.read(_MANIFEST), object_hook=fetch))
    except Exception as error:  # zipfile, zlib, json and NumPy each have errors of their own for damaged bytes
        raise ValueError(str(error)) from error
