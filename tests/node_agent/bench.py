"""One agent on a bench: node N, with neighbours A, B and C that the test plays.

No two times are alike, so a sum shows which of them went into it. As in a live lab, the agent is given copies of all
that it is sent, and its store is written as changes. After each event the bench checks the switch and the store.
"""

import pickle
from dataclasses import replace
from itertools import count, pairwise

from backhoe_agent.agent import Agent
from backhoe_wdm.model.events import Connect, Light, Resync, Sight, Timer, Watch
from backhoe_wdm.model.link_reports import LinkReport
from backhoe_wdm.model.messages import CONTROLLER, Confirmation, Install, Label, Message, Notice, Release, Setup
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Detour, Handling, Neighbour, Program
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.model.walk import Walk

PROCESS, SIGNAL, SWITCH, EXTRA = 250_001, 2_125_010, 10_000_100, 501_000
HOLD_OFF, RETRY, RECOVERY, WAIT = 170_000_003, 310_000_007, 430_000_011, 990_000_013
GAP = 20_000_000  # from one event to the next, unless the test says otherwise
TIMING = Timing(process_ms=PROCESS / 1e6, signal_ms=SIGNAL / 1e6, switch_ms=SWITCH / 1e6, retry_ms=RETRY / 1e6)
HOLDS_OFF, WAITS = replace(TIMING, hold_off_ms=HOLD_OFF / 1e6), replace(TIMING, wait_to_restore_ms=WAIT / 1e6)
ONE_BY_ONE, PIPELINED = replace(TIMING, extra_switch_ms=EXTRA / 1e6), replace(TIMING, setup="pipelined")
IN_FIBRE = replace(TIMING, control_network="in-fibre")
PLAIN, SIGNALLED = Handling(), Handling(plane="signalling")
HEEDS, SPLICES = Handling(notices=True), Handling(splice=True)


def copied(value):
    """An equal value that shares no part with this one."""
    return pickle.loads(pickle.dumps(value))


def link(ends):
    """The id of the link between two nodes."""
    return "".join(sorted(ends))


def walk(nodes):
    """A walk, from a text such as "ANB"."""
    return Walk(tuple(nodes), tuple(map(link, pairwise(nodes))))


def port(text):
    """N's port: "B5" is channel 5 of the link to B, "R0" a regenerator, "x" a client, and "-" nowhere."""
    if text[0].isupper():
        return Port("" if text[0] == "R" else link("N" + text[0]), int(text[1:]))
    return Port(text.strip("-"))


def ports(text):
    return tuple(map(port, text.split()))


def table(text):
    """Cross-connects, from a text such as "A0>B5 x>C1"."""
    return {port(out): port(source) for source, out in (word.split(">") for word in text.split())}


def neighbours(pool=(5, 6), **changes):
    """N's links. A keyword such as `B={"pool": (5,)}` changes one."""
    return tuple(Neighbour(link("N" + node), node, 1.0, **{"pool": pool} | changes.get(node, {})) for node in "ABC")


def detour(id, trigger, *routes, sources=None, lands="far", handling=PLAIN, **more):
    """A detour that N heads. `trigger` is a fibre such as "NA", or several, or none."""
    triggers = tuple(Fibre(link(ends), ends[0]) for ends in trigger.split())
    return Detour(f"to {id}", triggers, tuple(map(walk, routes)), ports(sources or id), ports(lands), handling, **more)


def label(nodes, channels, lands="far", handling=PLAIN, hop=None, skipped="", started=1000, **more):
    """A label that reaches N on these channels. By default this is its first visit."""
    hop = nodes.index("N") if hop is None else hop
    return Label(walk(nodes), hop, ports(channels), ports(lands), handling, started, tuple(skipped.split()), **more)


class Done(list):
    """The effects of an event. Its times count from that event."""

    now = 0

    def of(self, kind):
        return [effect for effect in self if isinstance(effect, kind)]

    @property
    def said(self):
        """Each message to a neighbour, such as "Setup B"."""
        return [f"{type(message).__name__} {message.to}" for message in self.of(Message) if message.link]

    def to(self, node):
        """The one message to this neighbour."""
        (message,) = [message for message in self.of(Message) if message.to == node]
        return message

    def leaves(self, node):
        return self.to(node).at - self.now

    @property
    def switched(self):
        """When each output that changes has done so."""
        return {out: order.at - self.now for order in self.of(Connect) for out in order.changes}


class Bench:
    """A running agent, and the events that it can be given. Each comes `after` the last."""

    def __init__(self, home="", timing=TIMING, **program):
        program.setdefault("neighbours", neighbours())
        self.program = Program("N", 1, tuple(table(home).items()), timing=timing, **program)
        self.agent, self.now, self.sequence = Agent("N"), 10**10, count(1000)
        self.table, self.marks, self.watched, self.timers, self.links = {}, {}, set(), {}, {}
        self.agent.handle(0, Install("control", CONTROLLER, "N", None, 0, 0, self.program, RECOVERY))
        self.store = self.agent.memory()
        self.resync()

    def handle(self, event, after=GAP):
        self.wait(after)
        before, stored = self.agent.save(), copied(self.store)
        done = Done(self.agent.handle(self.now, copied(event)))
        done.now = self.now
        for effect in done:
            self._obey(effect)
        assert self.table == self.agent.table
        self.store.update(copied(self.agent.memory(before)))
        assert self.store == self.agent.memory()
        assert sorted(self.agent.node.taken) == list(self.store.held)
        assert before.passages == stored.passages, "what `save` returned has been edited"
        return done

    def _obey(self, effect):
        assert effect.at is None or effect.at >= self.now
        if isinstance(effect, Connect):
            changed = ({} if effect.whole else self.table) | dict(effect.changes)
            self.table = {out: source for out, source in changed.items() if source}
            self.marks = self.marks if effect.marks is None else effect.marks
        elif isinstance(effect, Watch):
            self.watched = (set() if effect.stop is None else self.watched - {*effect.stop}) | {*effect.start}
        elif isinstance(effect, Timer) and effect.at is None:
            self.timers.pop(effect.subject, None)
        elif isinstance(effect, Timer):
            self.timers[effect.subject] = effect

    def wait(self, time):
        """Let time pass, and return what the timers that ran out have brought."""
        end, done = self.now + time, Done()
        done.now = self.now
        while time and (due := [timer for timer in self.timers.values() if timer.at <= end]):
            timer = self.timers.pop(min(due, key=lambda timer: timer.at).subject)
            self.now = timer.at
            done += self.handle(timer, after=0)
        self.now = end
        return done

    def message(self, kind, sender, *body, plane="inband", **more):
        """A message from a neighbour, for `handle`."""
        return kind(plane, sender, "N", link("N" + sender), self.now, next(self.sequence), *body, **more)

    def setup(self, id, *labelled, gives_up="", after=GAP, **more):
        """The node before sets a detour up. The rest are the arguments of `label`."""
        one = label(*labelled, **more)
        sender, plane = one.walk.nodes[one.hop - 1], one.handling.plane
        return self.handle(self.message(Setup, sender, f"to {id}", (one,), ports(gives_up), plane=plane), after)

    def release(self, id, channels, lit=False, **more):
        """The node before gives up these channels."""
        return self.handle(self.message(Release, channels[0], f"to {id}", ports(channels), lit, **more))

    def confirm(self, said, after=GAP):
        """The next node answers a message that gave channels up."""
        return self.handle(self.message(Confirmation, said.to, said.detour, said.sequence, plane=said.plane), after)

    def light(self, lost="", regained="", defect="", after=GAP, **more):
        """The receivers report on the links to these neighbours."""
        seen = {"dark": lost, "whole": regained, "defect": defect}
        links = {link("N" + node): state for state, nodes in seen.items() for node in nodes}
        self.links = {id: state for id, state in (self.links | links).items() if state != "whole"}
        return self.handle(Light(links, **more), after)

    def read(self, after=GAP, sequence=None, noise=0.0, **labels):
        """The receivers read these trace labels on the inputs that the keywords name."""
        sequence = sequence or next(self.sequence)
        sights = tuple(Sight(port(at), id and f"trace {id}", sequence, noise) for at, id in labels.items())
        return self.handle(Light({}, sights), after)

    def notice(self, origin, down="", up="", lit=None, since=None, by=None, serial=None, again=False):
        """Another node says that these links are cut and those whole. In fibre, it comes `by` a neighbour."""
        since, serial, origin = since or self.now, serial or next(self.sequence), f"Far {origin}"
        reports = [LinkReport(id, origin, since, True, lit and Fibre(id, lit)) for id in down.split()]
        reports += [LinkReport(id, origin, since) for id in up.split()]
        notice = Notice("signalling", origin, None, None, self.now, serial, origin, serial, tuple(reports), again)
        return self.handle(replace(notice, sender=by, to="N", link=link("N" + by)) if by else notice)

    def install(self, home=None, **changes):
        changes |= {} if home is None else {"cross_connects": tuple(table(home).items())}
        self.program = replace(self.program, **{"version": self.program.version + 1} | changes)
        return self.handle(Install("control", CONTROLLER, "N", None, 0, next(self.sequence), self.program, RECOVERY))

    def resync(self, after=GAP, **more):
        self.links = more.setdefault("links", self.links)
        return self.handle(Resync(**more), after)

    def restart(self, stopped=GAP, store=True, **more):
        """Replace the agent by one that has only its program and, by default, its store."""
        memory, self.agent, self.timers = self.store if store else None, Agent("N", copied(self.program)), {}
        self.store = self.agent.memory()
        return self.resync(stopped, memory=memory, has_run=True, **more)
