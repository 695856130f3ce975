"""Why a connection was lost: replays the cuts, and follows its light from the source to where it stops.

A fault of the control plane is named only if an experiment shows it: the same cuts are made again without that fault,
and the connection then survives.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from backhoe.lab.steps.commands import Command, cues_of
from backhoe.lab.steps.record import Cue
from backhoe.lab.steps.script import cuts_in_turn
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.explain.loss import Cause, Loss
from backhoe.studies.explain.scene import Scene
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.control_network import ControlNetwork
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.timing import Timing

__all__ = ["Cause", "Explainer", "Loss", "Steps"]

Steps = Sequence[Sequence[str]]
"""Cuts made one after another, each of one target or of several at once."""

_SEEN_FOR_ITSELF = (Cause.NO_ROUTE, Cause.MISCONNECTED, Cause.SQUELCHED)


class Explainer:
    """Explains the losses of one plan. It keeps its labs, so that each case of a sweep costs only its own cuts."""

    def __init__(self, plan: Plan, timing: Timing = Timing(), *, signalling: bool = True) -> None:
        self._plan, self._timing, self._signalling = plan, timing, signalling
        self._connections = {connection.id: connection for connection in plan.connections}
        self._labs: dict[tuple[Timing, bool], VirtualLab] = {}

    def explain(
        self,
        steps: Steps,
        lost: Collection[str] | None = None,
        stopped: Collection[str] = (),
        *,
        gap_ms: float | None = None,
    ) -> list[Loss]:
        """Return a `Loss` for each connection that these cuts lose. Raises `BadInput` for an unknown target or node.

        `lost` is what a live run lost; without it, the losses are the replay's own. The agents of the `stopped` nodes
        stop just before the last step. With `gap_ms` the cuts come so far apart, as one step.
        """
        stopped = [node if node == CONTROLLER else self._plan.network.find_node(node) for node in stopped]
        timing, signalling = self._timing, self._signalling
        with self._replay(steps, timing, signalling, stopped, gap_ms) as scene:
            wanted = scene.lost if lost is None else lost
            found = {id: scene.loss(id) for id in wanted if id in scene.lost}
            down = scene.down

        def saved_by(timing: Timing, signalling: bool, stopped: Collection[str]) -> list[Loss]:
            if not (suspects := [loss for loss in found.values() if loss.cause not in _SEEN_FOR_ITSELF]):
                return []
            with self._replay(steps, timing, signalling, stopped, gap_ms) as scene:
                return [loss for loss in suspects if loss.connection not in scene.lost]

        def blame(loss: Loss, cause: Cause, why: str) -> None:
            found[loss.connection] = Loss(loss.connection, loss.source, loss.target, loss.node, loss.link, cause, why)

        if not signalling:
            unheard = [loss for loss in found.values() if loss.cause is Cause.MESSAGE_LOST]
            for loss in (*unheard, *saved_by(timing, True, stopped)):
                blame(loss, Cause.MESSAGE_LOST, "message lost: its recovery needs the signalling plane, which is off")
        if timing.in_fibre:
            for loss in saved_by(replace(timing, control_network="out-of-band"), signalling, stopped):
                blame(loss, Cause.PARTITIONED, f"partitioned: {self._parted(loss, down)}")
        for loss in saved_by(timing, signalling, ()) if stopped else ():
            roles = ", ".join(role or "the controller" for role in stopped)
            blame(loss, Cause.AGENT_STOPPED, f"agent stopped: it survives the same cuts with {roles} running")
        return [found.get(id) or self._not_replayed(id) for id in wanted]

    @contextmanager
    def _replay(
        self, steps: Steps, timing: Timing, signalling: bool, stopped: Collection[str], gap_ms: float | None
    ) -> Iterator[Scene]:
        if (timing, signalling) not in self._labs:
            self._labs[timing, signalling] = VirtualLab(self._plan, timing, signalling=signalling)
        lab = self._labs[timing, signalling]
        if gap_ms is None or not steps:
            plays = [[Cue("cut", lab.find(step))] for step in steps]
        else:
            plays = [cues_of(lab.network, Command("play", steps=tuple(cuts_in_turn(steps, gap_ms))))]
        with lab.trial():
            for cues in plays[:-1]:
                lab.play(cues)
            for role in stopped:
                lab.stop(role)
            before = lab.controller.plan
            lab.play(plays[-1] if plays else [])
            yield Scene(lab, before)

    def _parted(self, loss: Loss, down: Collection[str]) -> str:
        control = ControlNetwork(self._plan.network, self._timing)
        reached = control.control_delays(down)
        if self._plan.reactive and (apart := [node for node in (loss.source, loss.target) if node not in reached]):
            return f"the cuts part {' and '.join(apart)} from the controller at {control.controller_at}"
        return "the cuts part the control network, and a message that its recovery needs cannot get through"

    def _not_replayed(self, id: str) -> Loss:
        why = "message lost: it survives the same cuts when every message arrives"
        connection = self._connections[id]
        return Loss(id, connection.source, connection.target, None, None, Cause.MESSAGE_LOST, why)
