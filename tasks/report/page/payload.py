"""The data inside a page: typed columns and JSON, compressed together. `data.js` reads them."""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd


class Payload:
    def __init__(self) -> None:
        self._buffers: list[bytes] = []
        self._size = 0
        self._tables: list[dict[str, Any]] = []
        self._frames: list[pd.DataFrame] = []

    def table(self, frame: pd.DataFrame) -> int:
        """The number of a table, which is stored once however many charts draw on it."""
        for index, stored in enumerate(self._frames):
            if stored is frame:
                return index
        columns = [{"name": name} | self._column(frame[name]) for name in frame.columns]
        self._frames.append(frame)
        self._tables.append({"length": len(frame), "columns": columns})
        return len(self._tables) - 1

    def array(self, values: np.ndarray) -> dict[str, Any]:
        """Stores the values byte plane by byte plane, which compresses far better."""
        little = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<"))
        planes = little.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
        entry = {"type": values.dtype.name, "offset": self._size, "length": values.size}
        self._buffers.append(planes)
        self._size += len(planes)
        return entry

    def encode(self, content: dict[str, Any]) -> str:
        """Base64 of the deflated length of the JSON, the JSON and the arrays."""
        whole = content | {"tables": self._tables}
        text = json.dumps(whole, separators=(",", ":"), allow_nan=False).encode()
        packed = b"".join([len(text).to_bytes(4, "little"), text, *self._buffers])
        return base64.b64encode(zlib.compress(packed, 4)).decode()

    def _column(self, column: pd.Series) -> dict[str, Any]:
        if pd.api.types.is_float_dtype(column):
            # Seven figures will do for rates and weights, but not for a level such as GDP.
            precision = np.float64 if column.abs().max() > 1e4 else np.float32
            return self.array(column.to_numpy(precision, na_value=np.nan))
        codes, levels = pd.factorize(column)
        kind = np.int16 if len(levels) < 2**15 else np.int32
        return self.array(codes.astype(kind)) | {"levels": levels.tolist()}
