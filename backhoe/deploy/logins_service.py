"""The stack's `logins` service: it makes the passwords, gives each container only its own, and exits.

    python -m backhoe.deploy.logins_service LAB BROKER_PORT DASHBOARD_PORT SERVICE=NODE...

It alone runs as root, since it hands files to two users: the image's, and the owner of the project's folder.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from backhoe.deploy.broker_folder import broker_files, make_passwords, user_files, users_of, write_private
from backhoe.lab.live.logins import CONTROLLER, HARNESS, LOGINS_FILE, OBSERVER, PLANT, Logins, lab_folder, user_of
from backhoe_wdm.mqtt.broker import Broker

IMAGE_USER = (10001, 10001)  # as in the Dockerfile
VOLUMES = Path("/volumes")  # each service's, by its name
LOGINS = Path("/logins")  # where a service sees its own
PROJECT = Path("/project")
HOST = Path("/host")
PLANS = Path("/plans")  # has the controller's plan, if it is given one
TOKEN_FILE = "dashboard.token"


def main(lab: str, port: str, dashboard_port: str, placings: Sequence[str]) -> None:
    """Write every service's logins, the broker's folder, and the user's files. A placing is `SERVICE=NODE`."""
    holders = {PLANT: [PLANT], CONTROLLER: [CONTROLLER], "dashboard": [HARNESS]}
    nodes = []
    for placing in placings:
        service, _, node = placing.partition("=")
        nodes.append(node)
        holders.setdefault(service, []).append(user_of(node))

    inside = Broker("broker")
    passwords = make_passwords([*users_of(nodes), TOKEN_FILE], VOLUMES / "logins" / LOGINS_FILE)
    write_private(VOLUMES / "logins", {LOGINS_FILE: Logins(inside, passwords).to_text()})
    write_private(VOLUMES / "broker", broker_files(lab, nodes, passwords, LOGINS, Broker("0.0.0.0")), IMAGE_USER)
    for service, users in holders.items():
        own = Logins(inside, {user: passwords[user] for user in users})
        write_private(VOLUMES / service, {LOGINS_FILE: own.to_text()}, IMAGE_USER)
    write_private(VOLUMES / "dashboard", {TOKEN_FILE: passwords[TOKEN_FILE]}, IMAGE_USER)
    # The user's own file may be private, and the controller's user is another.
    write_private(VOLUMES / CONTROLLER, {plan.name: plan.read_text("utf-8") for plan in PLANS.glob("*")}, IMAGE_USER)

    project, folder = PROJECT.stat(), lab_folder(lab)
    outside = Logins(Broker(port=int(port)), {user: passwords[user] for user in (HARNESS, OBSERVER)})
    page = {"dashboard.url": f"http://127.0.0.1:{dashboard_port}/?token={passwords[TOKEN_FILE]}\n"}
    write_private(HOST / folder, user_files(lab, outside) | page, (project.st_uid, project.st_gid))
    os.chown(HOST / folder.parent, project.st_uid, project.st_gid)  # Docker makes it for root
    print(f"the logins, and the dashboard's address, are in {folder}/")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], sys.argv[4:])
