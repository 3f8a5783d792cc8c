"""Files that people send by mistake: what each is, and how to save one that is read."""

from gsoccp.formats.companions import is_zip, member_names
from gsoccp.schema.wording import quote

_SAVE_AS_V7 = "save it with save('-v7', 'problem.mat', 'M', 'q')"
_SAVE_AS_CSV = "save the sheet as CSV, with M's columns and then q"
_BY_BEGINNING = {
    b"Octave-1-": f"Octave's binary format is not read: {_SAVE_AS_V7}",
    b"\x93NUMPY": "a .npy file holds one unnamed array: save it with numpy.savez('problem.npz', M=M, q=q)",
    b"%%MatrixMarket": "a Matrix Market file holds one matrix: save M and q together, in a .mat or .npz file",
    b"\xd0\xcf\x11\xe0": f"an Excel workbook (.xls) is not read: {_SAVE_AS_CSV}",
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"), "R's own files are not read: use write.csv(cbind(M, q))"),
    **{
        beginning: f"{name} compression is not read: unpack the file, or use gzip"
        for beginning, name in {
            b"BZh91AY": "bzip2",
            b"\xfd7zXZ": "xz",
            b"\x28\xb5\x2f\xfd": "zstd",
            b"7z\xbc": "7z",
        }.items()
    },
    b"--": "this is a multipart form: send the file itself as the body, as curl's --data-binary @FILE does",
}
_BY_MEMBER = {
    "xl/workbook.xml": f"an Excel workbook (.xlsx) is not read: {_SAVE_AS_CSV}",
    "xl/workbook.bin": f"an Excel workbook (.xlsb) is not read: {_SAVE_AS_CSV}",
    "[Content_Types].xml": f"an Office file, such as an Excel workbook (.xlsx), is not read: {_SAVE_AS_CSV}",
    "content.xml": f"an OpenDocument spreadsheet (.ods) is not read: {_SAVE_AS_CSV}",
}
_OCTAVE_ATTRIBUTE, _WITHIN = b"OCTAVE_NEW_FORMAT", 2**16


def near_miss(data: bytes) -> str | None:
    if data.startswith(b"\x89HDF") and data.find(_OCTAVE_ATTRIBUTE, 0, _WITHIN) > 0:
        return f"Octave's HDF5 format is not read: {_SAVE_AS_V7}"
    if is_zip(data):
        return _other_archive(member_names(data) or [])
    return next((advice for beginning, advice in _BY_BEGINNING.items() if data.startswith(beginning)), None)


def _other_archive(names: list[str]) -> str | None:
    if not names or any(name.endswith((".npy", ".nl", ".nl.gz")) for name in names):
        return None
    plain = f"this is a zip archive that holds {quote(names[0])}: unzip it and send the file itself, plain or gzipped"
    return next((advice for member, advice in _BY_MEMBER.items() if member in names), plain)
