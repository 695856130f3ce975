"""From bytes to text, for every file that a user gives."""

import re

# What editors and spreadsheets save. Any rarer code page, such as Mac Roman, would take short Western tables.
_USUAL = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1250 cp1251 cp1252 cp1253 cp1254"
_USUAL += " cp1255 cp1256 cp874 cp932 cp949 gb18030 big5 euc-jp koi8-r iso8859-2"
_ASCII_LINES = re.compile(rb"\n[\t-~]{100,}\n")  # many of them make chardet take any text for English


def encoding_of(data: bytes) -> str:
    """The name of the codec that the bytes are in. UTF-8 is never guessed at, even where a few bytes are damaged."""
    text = data.decode(errors="ignore")
    damaged, accented = len(data) - len(text.encode()), len(text) - len(text.encode("ascii", "ignore"))
    if damaged <= accented and "\0" not in text:  # UTF-16 can be valid UTF-8, but for its zeros
        return "utf-8"
    import chardet

    among = None if data.startswith(b"<?xml") else _USUAL.split()  # XML may declare any
    return chardet.detect(_ASCII_LINES.sub(b"\n", data), include_encodings=among)["encoding"] or "utf-8"
