"""Makes all that Mosquitto needs to serve one lab: its settings, access rules and passwords."""

import base64
import hashlib
import os
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from string import Template

from backhoe.bundled import bundled
from backhoe.lab.live.logins import CONTROLLER, HARNESS, LOGINS_FILE, OBSERVER, PLANT, Logins, make_password, user_of
from backhoe_wdm.errors import BadInput
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker

CONFIG_FILE = "mosquitto.conf"
_ROUNDS = 101  # as mosquitto_passwd uses; the passwords are random, so more would only slow each login


def users_of(nodes: Iterable[str]) -> list[str]:
    """Return every user of a lab with these nodes."""
    return [HARNESS, OBSERVER, PLANT, CONTROLLER, *map(user_of, nodes)]


def make_passwords(users: Iterable[str], kept_in: Path) -> dict[str, str]:
    """Return a password for each user: the one in that logins file, or else a new one."""
    kept = Logins.read(kept_in).passwords if kept_in.exists() else {}
    return {user: kept.get(user) or make_password() for user in users}


def broker_files(
    lab: str, nodes: Sequence[str], passwords: Mapping[str, str], folder: Path, at: Broker
) -> dict[str, str]:
    """Return Mosquitto's files, as texts by name. It will find them in `folder`, and listen `at` that address."""
    settings = _template(CONFIG_FILE).substitute(port=at.port, host=at.host, folder=folder)
    hashes = "".join(f"{user}:{_hash(passwords[user])}\n" for user in users_of(nodes))
    return {CONFIG_FILE: settings, "access.acl": _access_rules(lab, nodes), "passwords": hashes}


def user_files(lab: str, logins: Logins) -> dict[str, str]:
    """Return the files for the project's folder, as texts by name. `observer.url` is for `mosquitto_sub -L`."""
    observer, harness = (replace(logins.broker, username=u, password=logins.passwords[u]) for u in (OBSERVER, HARNESS))
    files = {LOGINS_FILE: logins.to_text(), "observer.url": f"{observer.url}/{topics.prefix(lab)}#\n"}
    return files | client_files(harness) | {".gitignore": "*\n"}


def client_files(broker: Broker) -> dict[str, str]:
    """Return the files of options that Mosquitto's clients read from `XDG_CONFIG_HOME`, as texts by name.

    A password on their command line could be read by every user of the machine. Raises `BadInput` for a login that
    such a file cannot hold.
    """
    options = {"-h": broker.host, "-p": str(broker.port), "-u": broker.username, "-P": broker.password}
    options["--cafile"] = broker.cafile and os.path.abspath(broker.cafile)
    if any(value and not value.isprintable() for value in options.values()):
        raise BadInput("Mosquitto's clients cannot read a login that has a control character.")
    lines = [f"{option} {value}\n" for option, value in options.items() if value]
    if broker.tls and not broker.cafile:
        lines.append("--tls-use-os-certs\n")
    return dict.fromkeys(("mosquitto_pub", "mosquitto_sub"), "".join(lines))


def write_private(folder: Path, files: Mapping[str, str], owner: tuple[int, int] | None = None) -> None:
    """Write texts into a folder, so that each appears whole and only its owner can ever read it. Raises `OSError`."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.chmod(0o700)  # Mosquitto saves the retained topics here too
    for name, text in files.items():
        scratch = folder / f".{secrets.token_hex(6)}.tmp"
        with open(scratch, "x", encoding="utf-8", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(text)
        if owner:
            os.chown(scratch, *owner)
        scratch.replace(folder / name)
    if owner:
        os.chown(folder, *owner)


def _access_rules(lab: str, nodes: Sequence[str]) -> str:
    prefix = topics.prefix(lab)
    lines = [_template("access.acl").substitute(lab=prefix.rstrip("/"))]
    for node in nodes:
        heard = (*topics.heard_by(node), topics.status(node), topics.check(node))
        lines.append(f"user {user_of(node)}")
        lines += (f"topic read {prefix}{topics.with_pieces(topic)}" for topic in heard)
        lines += (f"topic write {prefix}{topics.with_pieces(topic)}" for topic in topics.spoken_by(node))
        lines.append("")
    return "\n".join(lines)


def _template(name: str) -> Template:
    """Without its comments, which speak of the template."""
    lines = bundled("broker_config").joinpath(name).read_text("utf-8").splitlines(keepends=True)
    return Template("".join(line for line in lines if not line.startswith("#")))


def _hash(password: str) -> str:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
