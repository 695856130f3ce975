"""`backhoe broker`."""

import os
import shutil
from typing import Annotated

import typer

from backhoe.cli.options import ColumnOption, JoinKmOption, LabOption, NetworkArgument
from backhoe.cli.running import run_async
from backhoe.cli.terminal import say
from backhoe.deploy.broker_folder import CONFIG_FILE, broker_files, make_passwords, user_files, users_of, write_private
from backhoe.formats import load_network
from backhoe.lab.live.claim import hold_name, refuse_to_hide
from backhoe.lab.live.embedded import allow_many_connections
from backhoe.lab.live.logins import LOGINS_FILE, Logins, lab_folder
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.topics import DEFAULT_LAB


def command(
    network: NetworkArgument,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. 0.0.0.0 lets other hosts in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 1883,
    name: LabOption = DEFAULT_LAB,
    column: ColumnOption = None,
    join_km: JoinKmOption = None,
) -> None:
    """Run Mosquitto for one lab, with a password and access rules for each role."""
    if not host or any(character.isspace() for character in host):
        raise BadInput(f'--host takes a name or an address, not "{host}".')
    nodes, folder = list(load_network(network, column=column, join_km=join_km).node), lab_folder(name)
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
    if mosquitto is None:
        raise Unreachable("Mosquitto is not installed. `backhoe up` has a broker of its own.")

    with hold_name(name):  # or that `backhoe up` would be found in place of this lab
        run_async(refuse_to_hide(name))
    passwords = make_passwords(users_of(nodes), folder / LOGINS_FILE)
    logins = Logins(Broker({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port), passwords)
    files = broker_files(name, nodes, passwords, folder, Broker(host, port)) | user_files(name, logins)
    files[CONFIG_FILE] += "user root\n"  # read only if root starts it, which would else become a user with no access
    try:
        write_private(folder, files)
    except OSError as error:
        raise BadInput(f"cannot write {folder}: {error.strerror}.") from None
    say(f'starting the broker of lab "{name}" on {logins.broker}; the passwords are in {folder / LOGINS_FILE}')
    allow_many_connections()
    os.execv(mosquitto, [mosquitto, "-c", str(folder / CONFIG_FILE)])
