"""`logins.json`: where a lab's broker is, and passwords for it."""

import json
import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import note_input
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker

LOGINS_FORMAT = 1
LOGINS_FILE = "logins.json"
LOGINS_VARIABLE = "BACKHOE_LOGINS"
HARNESS, OBSERVER, PLANT, CONTROLLER = "harness", "observer", "plant", "controller"


def user_of(node: str) -> str:
    """Return the name under which a node's agent logs in."""
    return f"node-{topics.escape(node)}"


def make_password() -> str:
    """Return a new password. It needs no quoting in a URL or a shell."""
    return secrets.token_hex(16)


def file_name(lab: str) -> str:
    """Return a lab's name in a form that is safe for a file. Raises `BadInput` for an empty name."""
    topics.prefix(lab)
    return topics.escape(lab).replace(".", "%2E")[:200]


def lab_folder(lab: str) -> Path:
    """Return where a project keeps a lab's passwords, within its own folder. Raises `BadInput` for an empty name."""
    return Path(".backhoe", file_name(lab))


@dataclass(frozen=True)
class Logins:
    """A broker's address, and passwords by user."""

    broker: Broker
    passwords: Mapping[str, str] = field(repr=False)

    def to_text(self) -> str:
        """Return the text of a logins file."""
        document = {"format": LOGINS_FORMAT, "broker": str(self.broker), "passwords": self.passwords}
        return json.dumps(document, indent=2) + "\n"

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Logins":
        """Read a logins file. Raises `BadInput` if it is missing or is not one."""
        note_input(path)
        try:
            document = json.loads(Path(path).read_bytes())
            if document["format"] == LOGINS_FORMAT:
                passwords = {user: str(password) for user, password in document["passwords"].items()}
                return cls(Broker.parse(str(document["broker"])), passwords)
        except OSError as error:
            raise BadInput(f"cannot read {os.fspath(path)}: {error.strerror}.") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise BadInput(f"{os.fspath(path)}: this is not a logins file of format {LOGINS_FORMAT}.")
