"""Finds or makes the folder that the image is built from."""

import os
import shutil
from importlib import metadata
from pathlib import Path

import backhoe
from backhoe.bundled import FOLDERS, bundled
from backhoe_wdm.errors import BadInput

_PROJECT_FILES = ("Dockerfile", "README.md", "pyproject.toml")  # a wheel has them as extra metadata
_PACKAGES = ("backhoe", "backhoe_wdm", "controller/backhoe_controller", "node_agent/backhoe_agent")


def image_source(beside: Path) -> str:
    """Return the build context, for a Compose file in the folder `beside`.

    That is the checkout, if Backhoe runs from one. An installed Backhoe copies itself into `.backhoe/image`.
    Raises `BadInput` if that cannot be written.
    """
    root, folder = Path(backhoe.__file__).resolve().parent.parent, beside.resolve()
    if all((root / name).is_file() for name in _PROJECT_FILES):
        return Path(os.path.relpath(root, folder)).as_posix() if folder.is_relative_to(root) else str(root)
    copy, installed = beside / ".backhoe" / "image", metadata.distribution("backhoe-wdm")
    try:
        shutil.rmtree(copy, ignore_errors=True)
        sources = {place: root / Path(place).name for place in _PACKAGES} | {name: bundled(name) for name in FOLDERS}
        for place, source in sources.items():
            shutil.copytree(source, copy / place, ignore=shutil.ignore_patterns("__pycache__", *FOLDERS))
        for name in _PROJECT_FILES:
            (copy / name).write_text(installed.read_text(f"extra_metadata/{name}") or "", "utf-8")
    except OSError as error:
        raise BadInput(f"cannot write {copy}: {error.strerror or error}.") from None
    return "./.backhoe/image"
