"""What a stretch of a job's starts or items produced, and its stored form."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HEADER_LENGTH_BYTES = 4


@dataclass(frozen=True)
class Piece:
    """Units `first` to `first + count - 1` of a job. `conclusive` says that no later unit is needed."""

    first: int
    count: int
    conclusive: bool
    seconds: float
    arrays: dict[str, NDArray[Any]]

    def to_bytes(self) -> bytes:
        """The length of a JSON header, the header, then each array's bytes. Stored jobs depend on this layout."""
        layout = [[name, array.dtype.str, array.shape] for name, array in self.arrays.items()]
        header = json.dumps([self.first, self.count, self.conclusive, self.seconds, layout]).encode()
        prefix = len(header).to_bytes(_HEADER_LENGTH_BYTES, "little")
        return b"".join([prefix, header, *(array.tobytes() for array in self.arrays.values())])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Piece":
        offset = _HEADER_LENGTH_BYTES + int.from_bytes(data[:_HEADER_LENGTH_BYTES], "little")
        first, count, conclusive, seconds, layout = json.loads(data[_HEADER_LENGTH_BYTES:offset])
        arrays = {}
        for name, dtype, shape in layout:
            arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
            offset += arrays[name].nbytes
        return cls(first, count, conclusive, seconds, arrays)
