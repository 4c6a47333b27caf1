"""Parsing an R file that holds, beside its data, things that rdata's parser stops at.

Only this module uses a private name of rdata. Without it, such a file is refused with advice.
"""

import bz2
import gzip
import lzma
from pathlib import Path
from typing import Any

from tgnq._util.files import ignoring
from tgnq.errors import FileError

_UNPACKERS = {b"\x1f\x8b": gzip.decompress, b"BZ": bz2.decompress, b"\xfd7": lzma.decompress}
# Types that are stored just as one that rdata knows: an unbound value and base's namespace as
# NULL, a package as a namespace, and raw bytes as a string. Any glm holds the first.
_STAND_INS = {252: 254, 250: 254, 248: 249, 24: 9}


def parse_r(path: Path) -> Any:
    """Return the tree of the file's objects."""
    import rdata

    raw = path.read_bytes()
    unpack = _UNPACKERS.get(raw[:2])
    raw = unpack(raw) if unpack else raw
    try:
        # The first bytes tell an .rds from an .rda, whatever the file is called.
        with ignoring("Unknown file type", "Tag not implemented"):
            return rdata.parser.parse_data(raw).object
    except (ValueError, NotImplementedError):
        start = raw.find(b"X\n", 0, 7)
        if start < 0:
            raise
    try:
        with ignoring("Tag not implemented"):
            return _with_stand_ins(raw[start + 2 :])
    except Exception as error:
        if unpack is None and not isinstance(error, ImportError):
            raise
        # The checksum of the compression was right, or rdata has changed: the file is not at fault.
        raise FileError(
            f"{path} holds an object that cannot be read without R. In R, save the data frame or "
            "the matrix by itself with saveRDS()."
        ) from error


def _with_stand_ins(stream: bytes) -> Any:
    from rdata.parser import DEFAULT_ALTREP_MAP
    from rdata.parser._xdr import ParserXDR

    class Parser(ParserXDR):
        def parse_R_object(self, *lists: Any, info_int: int | None = None) -> Any:
            with self.file.getbuffer() as buffer:
                kind = self.file.tell() + 3  # the last byte of the object's header
                if not info_int:
                    buffer[kind] = _STAND_INS.get(buffer[kind], buffer[kind])
            return super().parse_R_object(*lists, info_int=info_int)  # type: ignore[misc]

    parser = Parser(
        memoryview(stream), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
    )
    return parser.parse_all().object
