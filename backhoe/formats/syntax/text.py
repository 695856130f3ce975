"""From a file's bytes to its text, in whatever encoding it was saved."""

import os
import re

from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.limits import MAX_BYTES
from backhoe.formats.syntax.record import Place, quoted
from backhoe_wdm.files import note_input
from backhoe_wdm.text import encoding_of

_FENCE = re.compile(r'[^"<]{0,2000}?^(```|~~~)[ \w-]*+$', re.M)  # after a quote or a tag, it may be part of a value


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
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        place = Place(file, data.count(b"\n", 0, error.start) + 1)
        raise place.bad(f"the file is cut off or damaged: a byte here is not valid {encoding}") from None
    if "\0" in text:
        raise Place(file).bad("this is not a text file or a workbook, so Backhoe does not read it")
    if not encoding.lower().startswith("utf") and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
        place = Place(file, text.count("\n", 0, word.start()) + 1)
        advice = f"If {quoted(word[0])} is wrong, save the file as UTF-8."
        remarks.warn("encoding", place, f"not UTF-8, so read as {encoding}. {advice}")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise Place(file).bad("the file is empty")
    if fence := _FENCE.match(text):
        place = Place(file, fence[0].count("\n") + 1)
        raise place.bad(f"this is a Markdown code fence. Remove the {fence[1]} lines, and any text outside them.")
    return text
