"""Has an installed release write the files that every later Backhoe must open.

    python tests/release/record.py RELEASE_VENV/bin/python tests/release/47c0811

A folder is named by its release's commit. It is recorded once, and its files never change. `source.yaml`,
`by-hand.yaml`, `timing.yaml`, `scenario.yaml` and `program.py` are its inputs. The commands below are those of the
newest folder.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

SCHEMES = "none method1 method2 method3 dcc ldccl p-cycle p-cycle-ilp sppp sfpp dedicated shared-path restoration"
# Under the release's default optics, which were ideal although the links have lengths.
PLANS = {f"{scheme}.json": f"network.yaml --scheme {scheme}" for scheme in SCHEMES.split()} | {
    "node-protection.json": "network.yaml --scheme method1 --set protect=node --demands mesh",
    "mixed.json": "by-hand.yaml",
    "regenerated.json": "network.yaml --scheme dedicated --demands network --optics estimate --required-db 23",
    "wavelengths.yaml": "network.yaml --scheme shared-path --optics estimate --mode 200G --conversion regenerator",
    "gnpy.json": "network.yaml --scheme method3 --optics gnpy",
}
NETWORKS = [f"network.{ending}" for ending in ("yaml", "json", "graphml", "gml", "xlsx", "geojson")]
LOGS = {"virtual": "--scheme method1 --virtual", "live": "--scheme p-cycle", "loss": "--scheme none --virtual"}
COMPARED = "compare network.yaml --scheme method1 --scheme dedicated --sample 40 --states 8 --workers 1"
RESUMED = {
    "resume.json": "sweep network.yaml --scheme method3 --set planner=shortest --failures double --workers 1",
    "spans-resume.json": "sweep network.yaml --scheme dcc --workers 1",
    "discs-resume.json": "sweep network.yaml --scheme dedicated --failures disc --radius 20 --workers 1",
    "comparison-resume.json": COMPARED,
}
COMMANDS = [
    "show network.yaml",
    "sweep plans/regenerated.json --failures double --workers 1 --explain 1 --timing timing.yaml",
    "run plans/none.json --virtual --cut Basel:Zürich",
    "scenario scenario.yaml --virtual",
    "traffic network.yaml --scheme shared-path --load 8 --channels 4 --requests 200 --workers 1",
]

# A study that is interrupted once its fifth batch has been saved.
INTERRUPT = """
import itertools, sys
from backhoe.cli import run
from backhoe.studies.checkpoint import Checkpoint
notes = itertools.count(1)
def interrupted(self, state):
    if next(notes) == 5:
        self.save(state)
        raise KeyboardInterrupt
Checkpoint.note = interrupted
assert run(sys.argv[1:]) == 130
"""
# What `backhoe broker` writes, with passwords that guard nothing.
LOGINS = """
from backhoe.lab.live.logins import Logins
from backhoe_wdm.mqtt.broker import Broker
users = ["harness", "observer", "plant", "controller", "node-Z%C3%BCrich"]
print(Logins(Broker("127.0.0.1", 18830), {user: f"example-{n}" for n, user in enumerate(users)}).to_text(), end="")
"""


def record(python):
    def call(*arguments):
        return subprocess.run([python, "-B", *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout

    def backhoe(line):
        return call("-m", "backhoe", *shlex.split(line))

    os.makedirs("plans", exist_ok=True)
    for network in NETWORKS:
        backhoe(f"convert source.yaml {network}")
    for plan, design in PLANS.items():
        backhoe(f"plan {design} --out plans/{plan}")
    for name, options in LOGS.items():
        backhoe(f"run network.yaml {options} --cut Basel:Zürich --repair --log {name}.jsonl")
    backhoe(f"{COMPARED} --out comparison.json")
    for file, line in RESUMED.items():
        call("-c", INTERRUPT, *shlex.split(line), "--resume", file)
    Path("logins.json").write_text(call("-c", LOGINS))
    with tempfile.TemporaryDirectory() as scratch:
        call("program.py", scratch, "live")
    results = ({"command": line, "result": json.loads(backhoe(f"{line} --json"))} for line in COMMANDS)
    Path("results.jsonl").write_text("".join(json.dumps(result) + "\n" for result in results))


if __name__ == "__main__":
    release = os.path.abspath(sys.argv[1])
    os.chdir(sys.argv[2])
    record(release)
