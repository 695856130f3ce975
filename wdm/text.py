"""From bytes to text, for every file that a user gives."""

import contextlib

# What editors and spreadsheets save. Among all that chardet knows, a short table is more often taken for a rare one.
_USUAL = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1250 cp1251 cp1252 cp1253 cp1254"
_USUAL += " cp1255 cp1256 cp874 cp932 cp949 gb18030 big5 euc-jp koi8-r iso8859-2 mac-roman cp850"


def encoding_of(data: bytes) -> str:
    """The name of the codec that the bytes are in. Valid UTF-8 is never guessed at."""
    if b"\0" not in data:  # UTF-16 can be valid UTF-8, but for its zeros
        with contextlib.suppress(UnicodeDecodeError):
            data.decode()
            return "utf-8"
        kept = data.decode(errors="ignore")
        invalid = len(data) - len(kept.encode())
        if invalid <= len(kept) - len(kept.encode("ascii", "ignore")):
            return "utf-8"  # but damaged: a code page would garble more letters than it mends
        # chardet reads only so far, and pages of plain ASCII mislead it.
        data = b"\n".join(line for at, line in enumerate(data.splitlines()) if not at or not line.isascii())
    import chardet

    among = None if data.startswith(b"<?xml") else _USUAL.split()  # XML may declare any
    return chardet.detect(data, include_encodings=among)["encoding"] or "utf-8"
