"""Finds the broker of a running lab, and the password for it."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from backhoe.lab.live.logins import HARNESS, LOGINS_FILE, LOGINS_VARIABLE, Logins, lab_folder
from backhoe.lab.live.records import Record
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import note_input
from backhoe_wdm.mqtt.broker import Broker

BROKER_VARIABLE = "BACKHOE_BROKER"


def named_broker(url: str | Broker | None) -> Broker | None:
    """Return the broker that `url` names, or else `BACKHOE_BROKER`, if either does. Raises `BadInput` for a bad URL."""
    if url is not None:
        broker = Broker.parse(url)
    elif os.environ.get(BROKER_VARIABLE):
        broker = Broker.parse(os.environ[BROKER_VARIABLE], BROKER_VARIABLE)
    else:
        return None
    if broker.cafile:
        note_input(broker.cafile)
    return broker


def find_broker(url: str | Broker | None, lab: str, user: str = HARNESS) -> Broker:
    """Return a lab's broker, with the login of `user` if one is found. Raises `BadInput` for a bad URL or file.

    It is the first of: `url`, `BACKHOE_BROKER`, the one in `BACKHOE_LOGINS`, that of this user's `backhoe up`, the
    one in the project's folder, and this machine's. A stored login is given only to the broker that it is for.
    """
    return find_brokers(url, lab, [user])[0]


def find_brokers(url: str | Broker | None, lab: str, users: Sequence[str]) -> list[Broker]:
    """As `find_broker`, with the login of each of these users."""
    broker, given = named_broker(url or None), os.environ.get(LOGINS_VARIABLE)
    if broker and broker.username:
        return [broker] * len(users)
    if (broker or not given) and (running := _recorded(broker, lab)):
        return [running] * len(users)
    if path := given or project_logins(lab):
        logins = Logins.read(path)
        if broker is None or broker.is_at(logins.broker):
            if missing := [user for user in users if user not in logins.passwords]:
                raise BadInput(f'{path} has no password for user "{missing[0]}".')
            own = replace(logins.broker, cafile=broker.cafile) if broker and broker.cafile else logins.broker
            return [replace(own, username=user, password=logins.passwords[user]) for user in users]
        if given:
            raise BadInput(
                f"{path} is for the broker at {logins.broker}, so its passwords are not sent to {broker}. "
                'If the two are one, change "broker" in that file.'
            )
    return [broker or Broker()] * len(users)


def with_own_login(broker: Broker, lab: str) -> Broker:
    """Return the broker with its login, if it has none and one of this user's running labs is on it."""
    return broker if broker.username else _recorded(broker, lab) or broker


def project_logins(lab: str) -> Path | None:
    """Return the lab's logins file in the current folder or above, if there is one."""
    with contextlib.suppress(OSError):
        for folder in (Path.cwd(), *Path.cwd().parents):
            if os.path.isfile(path := folder / lab_folder(lab) / LOGINS_FILE):
                return path
    return None


def _recorded(broker: Broker | None, lab: str) -> Broker | None:
    if broker is None:
        return Record.of_lab(lab).read()
    for record in (Record.of_port(broker.port), Record.of_lab(lab)):
        if (found := record.read()) and broker.is_at(found):
            return replace(found, cafile=broker.cafile or found.cafile)
    return None
