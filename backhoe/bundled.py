"""Where the folders of data are: the bundled networks, Mosquitto's configuration and the examples."""

from pathlib import Path

FOLDERS = ("broker_config", "examples", "topologies")


def bundled(folder: str) -> Path:
    """Return one of `FOLDERS`. A wheel has them inside this package, and a checkout beside it."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder
