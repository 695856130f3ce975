"""Finds schemes by name: those that are built in, a user's file, or an entry point of the group `backhoe.schemes`."""

import inspect
import os
from types import ModuleType
from typing import TYPE_CHECKING

from backhoe_controller.schemes.catalog.files import SchemeFile, blaming
from backhoe_controller.schemes.catalog.own import OwnScheme
from backhoe_controller.schemes.catalog.scheme import Scheme, built_in, built_in_names
from backhoe_wdm.errors import BadInput, unknown

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

__all__ = ["DEFAULT_SCHEME", "Scheme", "find_scheme", "named_by_user", "scheme_names"]

DEFAULT_SCHEME = "method3"
ENTRY_POINTS = "backhoe.schemes"


def _installed() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


def scheme_names() -> list[str]:
    """The names of the schemes that are built in or installed, in order."""
    return sorted({*built_in_names(), *_installed()})


def named_by_user(name: str | os.PathLike[str]) -> str:
    """A name for `find_scheme` that may be a .py file's. Only for what the user typed: the file will be run."""
    text = os.fspath(name)
    return SchemeFile.read(text) if text.endswith(".py") and not isinstance(text, SchemeFile) else text


def find_scheme(name: str) -> Scheme:
    """The scheme of this name. Raises `BadInput` if there is none, or if a user's scheme cannot be loaded.

    Plain text finds only what is built in or installed, so a plan file or a message cannot have a file run.
    """
    if isinstance(name, SchemeFile):
        return OwnScheme(name, name.module())
    if name in built_in_names():
        return built_in(name)
    if name in (installed := _installed()):
        return OwnScheme(name, _load(installed[name]))
    if name.endswith(".py"):
        raise BadInput(f'the scheme "{name}" is a file, and a file is run only when --scheme names it.')
    raise unknown("scheme", name, scheme_names())


def _load(entry: "EntryPoint") -> ModuleType:
    """The entry point names a scheme's module, or its `plan` function."""
    from importlib.util import find_spec

    with blaming(f"entry point {entry.name} = {entry.value}"):
        spec = find_spec(entry.module)
    with blaming(spec.origin if spec and spec.origin else f"entry point {entry.name} = {entry.value}"):
        loaded = entry.load()
    if isinstance(loaded, ModuleType):
        return loaded
    module = ModuleType(entry.module, inspect.getdoc(loaded))
    module.__dict__.update(plan=loaded, __file__=spec and spec.origin)
    return module
