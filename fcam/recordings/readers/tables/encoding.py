"""The encoding of a text file."""

import codecs
from pathlib import Path

from fcam.recordings.readers.context import Context
from fcam_engine import InputError

_BLOCK_BYTES = 1 << 20
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(path: Path, context: Context, of_a_log: bool = False) -> str:
    """The option is the traces'. A log takes it only in place of a guess."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if context.options.encoding is not None and not of_a_log:
        return _known(context.options.encoding)
    # Without a mark, UTF-16 shows by the zero byte beside every digit.
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return encoding
    if sum(byte < 9 for byte in start) > max(len(start) / 100, 2):  # A few are damage in a line.
        raise InputError(
            "/file",
            "The file is of no known kind, or is damaged. Send CSV, TSV, xlsx, npy, npz, MATLAB, "
            "NWB, CaImAn's HDF5 or suite2p's files.",
        )
    if _is_utf8(path):
        return "utf-8"
    if context.options.encoding is not None:
        return _known(context.options.encoding)
    encoding = _legacy_encoding(path)
    context.report.warn(
        "encoding_guessed",
        f"The text is not UTF-8, and was read as {encoding}. Numbers do not depend on this. If "
        "names or labels look wrong, give encoding.",
    )
    return encoding


def _known(encoding: str) -> str:
    try:
        b"0\0\0\0".decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError("/encoding", f"{encoding!r} is no known encoding. Try 'cp1252'.") from None
    return encoding


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                decoder.decode(block)
    except UnicodeDecodeError:
        return False
    return True


def _legacy_encoding(path: Path) -> str:
    """Western text has lone accents among ASCII letters; other scripts come in longer runs."""
    from charset_normalizer import from_bytes

    with path.open("rb") as stream:
        cells = (
            stream.read(_BLOCK_BYTES).translate(bytes.maketrans(b",;\t", b"\n\n\n")).splitlines()
        )
    foreign = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    is_high = bytes(byte > 127 for byte in foreign)
    best = from_bytes(foreign, cp_isolation=_OTHER_SCRIPTS).best() if b"\1\1\1" in is_high else None
    if best is not None:
        return best.encoding
    return "latin-1" if set(foreign) & {0x81, 0x8D, 0x8F, 0x90, 0x9D} else "cp1252"
