"""`backhoe examples`: copies the manual's examples out of the package."""

from pathlib import Path
from typing import Annotated

import typer

from backhoe.bundled import bundled
from backhoe.cli.options import JsonOption
from backhoe.cli.terminal import print_json, say
from backhoe_wdm.errors import BadInput, some
from backhoe_wdm.files import write_atomically


def command(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = Path("examples"),
    as_json: JsonOption = False,
) -> None:
    """Copy the examples that the manual names into a folder."""
    examples = {folder / name: content for name, content in _examples().items()}
    try:
        if changed := [
            str(path) for path, content in examples.items() if path.exists() and path.read_bytes() != content
        ]:
            raise BadInput(f"this would overwrite your changes to {some(changed)}. Name another folder.")
        for path, content in examples.items():
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, content)
    except OSError as error:
        raise BadInput(f"cannot write {error.filename}: {error.strerror}.") from None
    if as_json:
        print_json({"folder": str(folder), "files": list(map(str, examples))})
    else:
        for path in examples:
            say(str(path))


def _examples() -> dict[Path, bytes]:
    source = bundled("examples")
    names = sorted(path.relative_to(source) for path in source.rglob("*") if path.is_file())
    kept = (name for name in names if not any(part.startswith((".", "__")) for part in name.parts))
    return {name: (source / name).read_bytes() for name in kept}
