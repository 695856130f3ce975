"""One agent on a bench: node N, with neighbours A, B and C that the test plays.

No two times are alike, so a sum shows which of them went into it. As in a live lab, the agent is given copies of all
that it is sent, and the lab has been running for a while. So it cannot take two equal values for the same object.
"""

import pickle
from dataclasses import replace

from backhoe_agent.agent import Agent
from backhoe_wdm.model.messages import Install, Label, Labels, Light, Notice, Resync, Wake
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Detour, Handling, Neighbour, Program
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.model.walk import Walk

DETECT, PROCESS, SIGNAL, SWITCH, CONTROL = 1.5, 0.25, 2.125, 10.0, 5.0
TIMING = Timing(detect_ms=DETECT, process_ms=PROCESS, signal_ms=SIGNAL, switch_ms=SWITCH, control_ms=CONTROL)
DELAY = {"A": 1.0, "B": 3.0, "C": 7.0}
SIGNALLED = Handling(plane="signalling")


def copied(value):
    """An equal value that shares no part with this one."""
    return pickle.loads(pickle.dumps(value))


def link(ends):
    """The id of the link between two nodes."""
    return "".join(sorted(ends))


def walk(nodes):
    """A walk, from a text such as "ANB"."""
    return Walk(tuple(nodes), tuple(link(nodes[at : at + 2]) for at in range(len(nodes) - 1)))


def port(text):
    """N's port, from a text such as "B5" for channel 5 of the link to B. A text in lower case is a client."""
    return Port(text) if text.islower() else Port("" if text[0] == "R" else link("N" + text[0]), int(text[1:]))


def ports(text):
    return tuple(map(port, text.split()))


def table(text):
    """Cross-connects, from a text such as "A0>B5 x>C1". "R0" is a regenerator."""
    return {port(out): port(source) for source, out in (word.split(">") for word in text.split())}


def neighbours(pool=(5, 6), **changes):
    """N's links. A keyword such as `B={"pool": (5,)}` changes one."""
    return tuple(
        Neighbour(link("N" + node), node, delay, **{"pool": pool} | changes.get(node, {}))
        for node, delay in DELAY.items()
    )


def detour(id, trigger, *routes, sources=None, lands="far", handling=Handling(), **more):  # noqa: B008
    """A detour that N heads. `trigger` is a fibre such as "NA", or several, or none."""
    triggers = tuple(Fibre(link(ends), ends[0]) for ends in trigger.split())
    return Detour(
        f"detour {id}", triggers, tuple(map(walk, routes)), ports(sources or id), ports(lands), handling, **more
    )


def sent(effects, to):
    """The one list of labels that went to this neighbour, or None."""
    lists = [message for message in effects.sends if isinstance(message, Labels) and message.to == to]
    assert len(lists) <= 1
    return lists[0] if lists else None


def of_kind(effects, kind):
    return [message for message in effects.sends if isinstance(message, kind)]


def times(effects):
    """For each output that was switched, when there was reason to and when it was done."""
    return {change.out: (change.began, change.ms) for change in effects.changes}


class Bench:
    """A running agent, and the messages that it can be given."""

    def __init__(self, home="", timing=TIMING, step=1000, **program):
        program.setdefault("neighbours", neighbours())
        self.program = Program("N", 1, tuple(table(home).items()), timing=timing, **program)
        self.agent, self.step, self._sequence, self._switch = Agent("N"), step, 0, {}
        self.agent.load(copied(self.program))
        self.resync()
        self.wake()
        self.next_step()

    @property
    def table(self):
        """The cross-connects, as the agent's effects have set them. The agent must think the same."""
        assert self._switch == self.agent.table
        return self._switch

    def handle(self, message):
        effects = self.agent.handle(copied(message))
        switch = self._switch if effects.fabric is None else dict(effects.fabric)
        self._switch = {
            out: source for out, source in (switch | {c.out: c.source for c in effects.changes}).items() if source
        }
        return effects

    def next_step(self):
        self.step += 1
        return self

    def label(self, id, nodes, channels, ms=4.0, lands="far", hop=None, skipped="", **more):
        """A label that reaches N in this step, on these channels. By default this is its first visit."""
        hop = nodes.index("N") if hop is None else hop
        return Label(
            f"detour {id}",
            walk(nodes),
            hop,
            tuple(skipped.split()),
            ports(lands),
            ports(channels),
            self.step,
            ms,
            **more,
        )

    def tell(self, sender, *labels, ms=4.0, plane=None, **more):
        """A neighbour sends its whole list of labels."""
        self._sequence += 1
        plane = plane or (labels[0].handling.plane if labels else "inband")
        said = Labels(plane, sender, "N", self.step, ms, link("N" + sender), self._sequence, labels, 1)
        return self.handle(replace(said, **more))

    def confirm(self, said, **more):
        """The neighbour answers a list that gave channels up."""
        return self.tell(said.to, plane=said.plane, confirms=(said.step, said.sequence), **more)

    def light(self, lost="", regained="", defects="", ms=DETECT, **more):
        """The receivers report on the links to these neighbours."""
        lost, regained, defects = (tuple(link("N" + node) for node in nodes) for nodes in (lost, regained, defects))
        return self.handle(Light("N", self.step, ms, lost, regained, defects=defects, **more))

    def notice(self, origin, down="", up="", ms=4.0, **more):
        """Another node says that these links were cut in this step, and that those are whole."""
        origin += " far away"
        return self.handle(
            Notice(origin, self.step, ms, dict.fromkeys(down.split(), self.step), tuple(up.split()), origin, **more)
        )

    def install(self, ms=4.0, **changes):
        self.program = replace(self.program, version=self.program.version + 1, **changes)
        return self.handle(Install("N", self.step, ms, self.program))

    def wake(self, ms=50.0):
        return self.handle(Wake("N", self.step, ms))

    def resync(self, down=None, ms=0.75, **more):
        """Begin a resync, in a step of its own. `wake` ends it."""
        self.next_step()
        return self.handle(Resync("N", self.step, ms, self.agent.down if down is None else down, **more))

    def restart(self, memory=True, **more):
        """Replace the agent by one that has only the switch's cross-connects and, by default, its memory."""
        old, self.agent = self.agent, Agent("N")
        self.agent.load(copied(self.program))
        more.setdefault("down", old.down)
        return self.resync(fabric=tuple(old.table.items()), memory=old.memory() if memory else None, **more)
