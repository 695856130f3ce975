import os

import pytest

from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import from_spreadsheet_text, spreadsheet_text, write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    write_atomically(path := tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(BadInput, match=r"cannot write .*plan\.json: No space left"):
        write_atomically(path, b"new")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_missing_folder_or_a_folder_in_the_way_is_named(tmp_path):
    with pytest.raises(BadInput, match="its folder does not exist"):
        write_atomically(tmp_path / "absent" / "x", "")
    with pytest.raises(BadInput, match="cannot write"):
        write_atomically(tmp_path, "")


def test_a_link_and_the_files_mode_are_kept(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_atomically(link, "Köln")
    assert (link.is_symlink(), real.read_text("utf-8"), real.stat().st_mode & 0o777) == (True, "Köln", 0o600)


@pytest.mark.parametrize("text", ["=1", "+1", "-x", "@a", "'=1", "'s-Hertogenbosch", "Oslo"])
def test_no_cell_starts_a_formula_and_the_escape_can_be_undone(text):
    assert spreadsheet_text(text)[0] not in "=+-@"
    assert from_spreadsheet_text(spreadsheet_text(text)) == text
