"""Numbers out of an untrusted HDF5 file.

HDF5 can point at other files, through links and through a data set's storage, and can ask for plugins to decode its
data. Each is refused from the metadata, before the library acts on it.
"""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5l, h5z

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit

_BUILT_IN_FILTERS = {h5z.FILTER_DEFLATE, h5z.FILTER_SHUFFLE, h5z.FILTER_FLETCHER32, h5z.FILTER_LZF}
# What h5py turns the library's errors into.
_DAMAGE = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)


class Group:
    def __init__(self, group: h5py.Group, path: str) -> None:
        self._group, self.path = group, path

    def __contains__(self, name: str) -> bool:
        return bool(self._group.id.links.exists(name.encode()))

    def field(self, name: str) -> str:
        return f"{self.path}/{name}"

    def group(self, name: str) -> "Group":
        return Group(self._member(name, h5py.Group, "a group"), self.field(name))

    def names(self) -> Iterator[str]:
        return (name.decode(errors="replace") if isinstance(name, bytes) else name for name in self._group)

    def is_group(self, name: str) -> bool:
        return isinstance(self._member(name, h5py.HLObject, "a group or an array"), h5py.Group)

    def attribute(self, name: str, attribute: str) -> Any:
        """A member's attribute, if that is one number or one text of fixed length; else None."""
        attributes = self._member(name, h5py.HLObject, "a group or an array").attrs
        if attribute not in attributes:
            return None
        stored = attributes.get_id(attribute)
        is_plain = stored.dtype.kind in "iuS" and stored.shape in ((), (1,))
        return np.ravel(attributes[attribute])[0].item() if is_plain else None

    def array(self, name: str) -> Any:
        """In its own shape and type, with any infinities."""
        data = self._data_set(name)
        return np.asarray(data[()]) if data.size else np.zeros(0)

    def integer(self, name: str) -> int:
        return int(self.integers(name, 1)[0])

    def integers(self, name: str, length: int, padded: bool = False) -> Integers:
        values = self._read(name, length, padded)
        if not ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
            raise InvalidInput("expected whole numbers", self.field(name))
        return values.astype(np.int64)

    def reals(self, name: str, length: int, padded: bool = False) -> Floats:
        """Exactly `length` numbers; if `padded`, the file may hold more after them."""
        values = self._read(name, length, padded).astype(float)
        if not (finite := np.isfinite(values)).all():
            raise InvalidInput(f"entry {finite.argmin()} is {values[finite.argmin()]}", self.field(name))
        return values

    def length(self, name: str) -> int:
        return int(self._data_set(name).size or 0)

    def _member(self, name: str, kind: type, description: str) -> Any:
        if name not in self:
            raise InvalidInput("is missing", self.field(name))
        if self._group.id.links.get_info(name.encode()).type != h5l.TYPE_HARD:
            raise InvalidInput("is a soft or external link, which is never followed", self.field(name))
        member = self._group[name]
        if not isinstance(member, kind):
            raise InvalidInput(f"expected {description}", self.field(name))
        return member

    def _data_set(self, name: str) -> h5py.Dataset:
        data, field = self._member(name, h5py.Dataset, "an array of numbers"), self.field(name)
        storage = data.id.get_create_plist()
        if storage.get_layout() == h5d.VIRTUAL or storage.get_external_count() > 0:
            raise InvalidInput("has external or virtual storage, which is never read", field)
        if any(storage.get_filter(k)[0] not in _BUILT_IN_FILTERS for k in range(storage.get_nfilters())):
            raise InvalidInput("needs a filter plugin, which is never loaded: store it plain or with gzip", field)
        if data.dtype.kind not in "fiu" or data.dtype.itemsize > 16:
            raise InvalidInput("expected an array of real numbers", field)
        check_limit("max_nonzeros", data.size or 0, "entries", field)
        check_limit("max_nonzeros", np.prod(data.chunks or 0, dtype=float), "entries in a chunk", field)
        return data

    def _read(self, name: str, length: int, padded: bool) -> Any:
        data = self._data_set(name)
        size = data.size or 0
        if size < length or (size > length and not padded):
            raise InvalidInput(f"has length {size:,}, but {length:,} is needed", self.field(name))
        return np.ravel(data[()])[:length] if length else np.zeros(0)


@contextlib.contextmanager
def open_hdf5(data: bytes) -> Iterator[Group]:
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            yield Group(file["/"], "file")
    except InvalidInput:
        raise
    except _DAMAGE:
        raise InvalidInput("the HDF5 file is damaged or cut short", "file") from None
