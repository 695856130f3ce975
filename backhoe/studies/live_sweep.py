"""A sweep over a real broker: slow, and there to show that virtual time tells the same story."""

import time

from backhoe.lab.lab import Lab
from backhoe.lab.steps.script import cuts_in_turn
from backhoe.plant.outcome import Outcome
from backhoe.studies.cases import History
from backhoe.studies.checkpoint import keeping
from backhoe.studies.sweep import Progress
from backhoe.studies.sweep_result import SweepResult
from backhoe.studies.sweep_setup import SweepSetup
from backhoe_wdm.errors import Unreachable
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import name_target
from backhoe_wdm.mqtt.broker import Broker


async def sweep_live(setup: SweepSetup, broker: Broker | None = None, progress: Progress | None = None) -> SweepResult:
    """As `run_sweep`, in a lab on `broker`, or on an embedded one. Raises `Unreachable` if a node does not answer."""
    plan, cases, tally = setup.plan, setup.cases, setup.tally
    async with Lab(plan, broker=broker, timing=setup.timing, signalling=setup.signalling) as lab:
        with keeping(setup.checkpoint, tally) as keep:
            first = await lab.plan()
            started = time.perf_counter() - tally.seconds
            for number in cases.numbers[tally.cases :]:
                gap_ms = cases.gap_ms(number)
                tally.count(await _play(lab, plan.network, cases.history(number), gap_ms), gap_ms)
                await lab.repair()
                if not plan.revertive:
                    await lab.revert()
                if first.reactive and await lab.plan() != first:  # a controller keeps what it has reprovisioned
                    await lab.close()
                    await lab.start()
                tally.seconds = time.perf_counter() - started
                keep()
                if progress:
                    progress(tally, len(cases))
    return SweepResult.judge(tally, plan, cases.failures)


async def _play(lab: Lab, network: Network, history: History, gap_ms: float | None) -> tuple[Outcome, ...]:
    groups = [[name_target(network, target) for target in targets] for targets in history]
    if gap_ms is None:
        cuts = tuple([await lab.cut(*group) for group in groups])
    else:
        cuts = (await lab.play(cuts_in_turn(groups, gap_ms)),)
    if silent := [node for cut in cuts for node in cut.unreachable]:
        targets = " and ".join(target for cut in cuts for target in cut.targets)
        raise Unreachable(f'node "{silent[0]}" did not answer after the cut of {targets}.')
    return cuts
