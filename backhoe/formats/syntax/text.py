"""From a file's bytes to its text, in whatever encoding it was saved."""

import codecs
import os
import re

from backhoe.formats.files import note_input
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.limits import MAX_BYTES
from backhoe.formats.syntax.record import Place, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]{1,40})["']""")


def read_bytes(path: str) -> bytes:
    """The file's content. Raises `BadInput` if it cannot be read, or is larger than the limit."""
    too_big = Place(path).bad(f"the file is larger than the limit of {MAX_BYTES >> 20} MB")
    note_input(path)
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise too_big
            data = bytearray()
            while chunk := file.read(2**20):  # a pipe has no size to check beforehand
                data += chunk
                if len(data) > MAX_BYTES:
                    raise too_big
    except OSError as error:
        raise Place(path).bad(f"cannot read the file: {error.strerror}") from None
    return bytes(data)


def decode(data: bytes, file: str, remarks: Remarks) -> str:
    """The text, with every kind of line end made `\\n`."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        place = Place(file, data.count(b"\n", 0, error.start) + 1)
        if encoding or _is_mostly_utf8(data):
            raise place.bad(f"the file is cut off or damaged: a byte here is not valid {encoding or 'UTF-8'}") from None
        text = _decode_legacy(data, error.start, place, remarks)
    if "\0" in text:
        raise Place(file).bad("this is not a text file or a workbook, so Backhoe does not read it")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise Place(file).bad("the file is empty")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Text in a legacy code page is seldom valid UTF-8 by chance."""
    text = data[: 2**22].decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= max(invalid, 1)


def _decode_legacy(data: bytes, first: int, place: Place, remarks: Remarks) -> str:
    if declared := _DECLARED.match(data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, ValueError):
            pass
    encoding = "cp1252"
    # Western names have an accent here and there. Whole words of high bytes are another alphabet.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data) and b"\0" not in data:
        from charset_normalizer import from_bytes

        guess = from_bytes(data[max(0, first - 1000) : first + 100_000]).best()
        encoding = guess.encoding if guess else encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise place.bad("this is not text in a known encoding. Save it as UTF-8.") from None
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    name = "Windows-1252" if encoding == "cp1252" else encoding
    example = quoted(word[0] if word else "")
    remarks.warn("encoding", place, f"not UTF-8, so read as {name}. If {example} is wrong, save the file as UTF-8.")
    return text
