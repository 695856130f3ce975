"""The bridge mechanism: head ends feed structures that are already connected, and tail ends select a copy."""

from collections.abc import Iterable

from backhoe_agent.head_end import gauged
from backhoe_agent.node import Node
from backhoe_wdm.model.events import Sight, Watch
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Bridge, Selector

BRIDGES, SELECTORS = ":bridges", ":selectors"  # as owners of cross-connects
LOSS, PROOF = "loss", "proof"  # the hold-off and the wait-to-restore timers of one input


def bridge(node: Node) -> None:
    """Feed the cycles that the cuts call for. Where two want one output, the older cut keeps it, as it has traffic."""
    feeds: dict[Port, Bridge] = {}
    replaced = node.switch.replacements()
    for link in (*sorted(node.own_cuts, key=lambda link: (node.own_cuts[link], link)), *node.waiting):
        for one in node.rules.bridges_of.get(link, ()):
            if link in node.waiting and node.has_gone_dark(one.source, replaced):
                continue  # its label would keep the tail end from light that comes another way
            for out in _copies(node, one):
                feeds.setdefault(out, one)
    marks = {out: one.trace for out, one in feeds.items()}
    changes = node.switch.set(BRIDGES, {out: replaced.get(one.source, one.source) for out, one in feeds.items()})
    if changes or marks != node.marks:
        node.marks = marks
        node.connect(changes, len(changes), marks)


def _copies(node: Node, bridge: Bridge) -> list[Port]:
    cuts = node.heeding(notices=not bridge.every).keys()
    whole = [copy for copy in bridge.copies if cuts.isdisjoint(copy.unless)]
    fed = [copy.out for copy in whole if node.marks.get(copy.out) == bridge.trace] if node.waiting else []
    if bridge.link in node.waiting:  # it gives way to the light of another cut, which it would overwrite
        home = node.rules.home  # a cycle that is being taken down is no longer in it
        return [out for out in fed if out not in home or node.sights.get(home[out]) in (None, bridge.trace)]
    if bridge.every or not whole:
        return [copy.out for copy in whole]
    # While the first copy waits to restore it is fed too, since only the tail end can tell if the other is any good.
    if fed and not node.waiting.keys().isdisjoint(whole[0].unless):
        return [whole[0].out, *fed]
    return [whole[0].out]


def watch(node: Node, *, afresh: bool = False) -> None:
    """Read the inputs of the selectors that are called for, and those that a waiting bridge or detour concerns."""
    rules, links = node.rules, (None, *filter(node.is_dark, node.own_cuts), *node.waiting)
    inputs = [port for link in links for selector in rules.selectors_of.get(link, ()) for port in selector.inputs]
    if node.waiting:
        inputs += [rules.home[out] for out in node.marks if out in rules.home]
    if node.unproven:
        node.unproven &= {selector.trace for selector in rules.program.selectors}
    if afresh:
        node.readings = {}
    only_noise = tuple([port for port in (*gauged(node), *rules.fallbacks.values()) if port not in inputs])
    readings = {port: node.readings.get(port) for port in (*inputs, *only_noise)}
    if afresh or readings.keys() != node.readings.keys():
        start = tuple([port for port in readings if port not in node.readings])
        stop = None if afresh else tuple([port for port in node.readings if port not in readings])
        node.effects.append(Watch(node.ready, start, stop, rules.waits and rules.optical, only_noise))
        node.readings = readings
        node.sights = {port: trace for port, trace in node.sights.items() if port in readings}


def on_sights(node: Node, sights: Iterable[Sight]) -> None:
    """Act on new trace labels at once, and on a loss of light after the hold-off."""
    readings, believed = dict(node.readings), []
    for sight in sights:
        port = sight.port
        if port in readings and ((last := readings[port]) is None or last.sequence < sight.sequence):
            readings[port] = sight
            if node.rules.waits:
                _prove(node, port, sight.trace)
            if sight.trace or not node.rules.times.hold_off or _is_just_called(node, port):
                believed.append(port)
            elif (timer := (LOSS, port.name, str(port.channel))) not in node.timers:
                node.set_timer(timer, node.now + node.rules.times.hold_off)
    node.readings = readings
    believe(node, believed)


def _is_just_called(node: Node, port: Port) -> bool:
    """A selector that has only just been called for has sat out the hold-off of its link."""
    return port not in node.sights and all(one.link for one in node.rules.selectors_on.get(port, ()))


def believe(node: Node, ports: list[Port]) -> None:
    """Take the present readings of these inputs for true."""
    node.sights = {**node.sights, **{port: sight.trace for port in ports if (sight := node.readings.get(port))}}
    select(node, [selector.out for port in ports for selector in node.rules.selectors_on.get(port, ())])
    if node.waiting and node.marks:
        bridge(node)


def on_proof(node: Node, port: Port) -> None:
    """A working input has stayed lit for the whole wait."""
    node.unproven -= {selector.trace for selector in node.rules.selectors_on.get(port, ())}
    believe(node, [port])


def _prove(node: Node, port: Port, trace: str | None) -> None:
    """A selector that always runs sees no link mended. It waits to restore from when its first input is lit again."""
    timer, selected = (PROOF, port.name, str(port.channel)), node.switch.settings.get(SELECTORS, ())
    for selector in node.rules.selectors_on.get(port, ()):
        if selector.link is None and selector.inputs[0] == port:
            # A connection that is being set up has yet to fail. After a restart, its selection shows that it has.
            if node.sights[port] == selector.trace if port in node.sights else selector.out in selected:
                node.unproven |= {selector.trace}
            if trace and selector.trace in node.unproven and node.rules.program.revertive:
                node.set_timer(timer, node.now + node.rules.times.wait_to_restore)
            else:
                node.cancel_timer(timer)


def select(node: Node, outs: Iterable[Port]) -> None:
    """Choose the input of each of these outputs. One with no choice is left on its working input."""
    had, home, selectors_for = node.switch.settings.get(SELECTORS, {}), node.rules.home, node.rules.selectors_for
    selected = had.copy()
    for out in dict.fromkeys(outs):
        working = home.get(out)
        present = selected.pop(out, None) or working
        for selector in selectors_for.get(out, ()):
            if (source := _choice(node, selector, present)) and source != working:
                selected[out] = source
    if selected != had and (changes := node.switch.set(SELECTORS, selected)):
        node.connect(changes, len(changes))
        if node.heading or node.marks:
            node.replaced += changes


def _choice(node: Node, selector: Selector, present: Port | None) -> Port | None:
    sights, link = node.sights, selector.link
    staying = present if present in selector.inputs else None
    if link is not None and not node.is_dark(link):
        return staying if link in node.waiting and _is_good(node, selector, staying) else None
    if link is not None and node.waiting and _is_good(node, selector, staying):
        return staying
    for port in selector.inputs:
        if port not in sights:  # the receiver has not reported yet
            return staying
        if sights[port] == selector.trace:
            return _settle_on(node, selector, port, staying)
    return None


def _settle_on(node: Node, selector: Selector, port: Port, staying: Port | None) -> Port | None:
    """The input to take, now that `port` is the first with the right label. None is the working one."""
    working = node.rules.fallbacks.get(selector.out)
    if working is None:
        waits = selector.trace in node.unproven and port == selector.inputs[0]
        return staying if waits and _is_good(node, selector, staying) else port
    if not (node.readings.get(port) and working in node.sights):  # a receiver has not reported yet
        return staying
    # A head end that waits to restore goes on feeding the cycle, and cannot tell that this light is no good.
    return None if node.sights[working] and not _is_good(node, selector, port) else port


def _is_good(node: Node, selector: Selector, port: Port | None) -> bool:
    """Whether the light on this input is worth staying on, for all that the node can tell."""
    if port is None or node.sights.get(port, selector.trace) != selector.trace:
        return False
    reading, out = node.readings.get(port), selector.out
    retuned = node.rules.program.continuous and port.on_link and out.on_link and port.channel != out.channel
    return not retuned and (reading is None or reading.noise + selector.to_come < node.rules.noise_limit)
