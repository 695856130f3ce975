"""Excel workbooks (.xlsx and .xls) as sheets of rows."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import Place
from backhoe.formats.tables.decimals import Exact
from backhoe.formats.tables.rows import Sheet, bounded, trimmed_row
from backhoe_wdm.errors import BadInput

_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_LAST_ROW = 2**20  # Excel's own
_Sheets = Iterator[tuple[str, bool, Iterator[list[str]]]]  # the name of each, whether it is hidden, and its rows


def read_workbook(data: bytes, file: str, remarks: Remarks) -> list[Sheet]:
    """The visible sheets of an .xls, or of an .xlsx that `members_of` has passed.

    Raises `BadInput` if it is damaged or has a password.
    """
    sheets = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            for name, hidden, rows in (_xlsx_sheets if data.startswith(b"PK") else _xls_sheets)(data, file):
                if hidden:
                    remarks.note(f'The hidden sheet "{name}" is not read.')
                    continue
                where = f"{file}, sheet {name}"
                placed = (trimmed_row(Place(where, at, "row"), row) for at, row in enumerate(rows, 1))
                sheets.append(Sheet(name, bounded(placed)))
    except BadInput:
        raise
    except Exception as error:  # the libraries let through whatever their zip, XML and number parsers raise
        cause = "the workbook is cut off or damaged"
        if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in data:
            cause = "the workbook has a password. Save it without one."
        elif "find workbook" in str(error):
            cause = "this is an Office document other than a workbook, which Backhoe does not read"
        raise Place(file).bad(cause) from None
    return sheets


def _xlsx_sheets(data: bytes, file: str) -> _Sheets:
    import openpyxl

    books = [
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        for values in ((True, False) if _inspect(data, file) else (True,))
    ]
    for views in zip(*(book.worksheets for book in books), strict=True):
        yield views[0].title, views[0].sheet_state != "visible", _rows(views)


def _xls_sheets(data: bytes, file: str) -> _Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file, io.StringIO(), file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _number_text(cell.value, style.format_str if style else "")
        if cell.ctype == xlrd.XL_CELL_DATE:  # as text, so that a length that Excel took for a date is refused
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value).strip()

    for sheet in book:
        yield sheet.name, sheet.visibility, (list(map(text, row)) for row in sheet.get_rows())
        book.unload_sheet(sheet.name)


def _inspect(data: bytes, file: str) -> bool:
    """Refuse what would expand too far. True if a formula was saved without its value."""
    uncalculated = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                tail = b""
                while name.endswith(".xml") and (chunk := member.read(2**20)):
                    if b"<!ENTITY" in tail + chunk:
                        raise Place(file).bad("XML entities are not read, as they can expand without limit")
                    uncalculated = uncalculated or bool(_UNCALCULATED.search(tail + chunk))
                    tail = chunk[-20:]
    return uncalculated


def _rows(views: tuple[Any, ...]) -> Iterator[list[str]]:
    """A cell gives its value or, failing that, its formula: a length must not go missing in silence."""
    for view in views:
        view.reset_dimensions()  # some programs write a wrong size, which would hide rows
    rows = zip(*(view.iter_rows() for view in views), strict=True)
    for cells in itertools.islice(rows, _LAST_ROW):
        pairs = zip(cells[0], cells[-1], strict=True)
        yield [_text(value if value.value is not None or value.data_type == "str" else other) for value, other in pairs]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    return _number_text(value, cell.number_format)


def _number_text(value: float, style: str) -> str:
    if value != int(value):
        return Exact(value)
    # Excel stores an id typed as 007 as the number 7 in the format 000.
    return Exact(int(value)).zfill(len(style) if set(style) == {"0"} else 0)
