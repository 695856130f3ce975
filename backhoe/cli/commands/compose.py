"""`backhoe compose`."""

import hashlib
import os
import sys
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import typer

from backhoe.cli.options import LabOption, NoSignallingOption, grouped
from backhoe.cli.running import make_plan
from backhoe.cli.terminal import warn
from backhoe.deploy.compose_file import Stack, compose_text
from backhoe.deploy.image_source import image_source
from backhoe.formats.columns import column_texts
from backhoe.formats.syntax.serialize import as_json
from backhoe.lab.design import Design
from backhoe.studies.provenance import timing_changes
from backhoe_controller import schemes
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_controller.schemes.catalog.finding import DEFAULT_SCHEME, find_scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import check_output, check_text_name, write_atomically
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt.topics import DEFAULT_LAB, prefix

MANY_CONTAINERS = 50
_NOT_OPTIONS = ("network", "options", "column")


@grouped
def command(
    design: Design,
    timing: Timing,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it there, and not to standard output.")
    ] = None,
    per_container: Annotated[int, typer.Option(min=1, metavar="N", help="Agents in each container.")] = 1,
    no_dashboard: Annotated[bool, typer.Option("--no-dashboard", help="Leave the dashboard out.")] = False,
    no_signalling: NoSignallingOption = False,
    name: LabOption = DEFAULT_LAB,
) -> None:
    """Print a Compose file: a broker, the controller, the plant, the dashboard and one container for each node."""
    prefix(name)
    folder, plan_file = out.parent if out else Path(), None
    if not folder.is_dir():
        raise BadInput(f"cannot write {out}: its folder does not exist")
    plan = make_plan(design) if _needs_this_machine(design) else None
    if out:  # before the plan is saved, so that a refusal leaves nothing behind
        check_output(out)
        check_text_name(out, "a Compose file is YAML")
    if plan:
        network, arguments, plan_file = plan.network, [], _save(plan, folder)
    else:
        find_scheme(design.scheme or DEFAULT_SCHEME).options(design.options)
        network, arguments = design.read(warn)[0], _arguments(design)
    if timing.controller_at is not None:
        network.find_node(timing.controller_at)  # or only the container's log would tell of the slip
    arguments += _options(dict(sorted(timing_changes(timing).items())))
    if len(network.nodes) > MANY_CONTAINERS * per_container:
        warn(f"that is {-(-len(network.nodes) // per_container):,} containers of agents; --per-container makes fewer")
    stack = Stack(
        list(network.node),
        arguments,
        image_source(folder),
        plan_file,
        name,
        per_container,
        not no_signalling,
        not no_dashboard,
    )
    if out:
        write_atomically(out, compose_text(stack))
    else:
        sys.stdout.write(compose_text(stack))


def _needs_this_machine(design: Design) -> bool:
    """Whether it needs a file, a scheme of the user's own, or GNPy. The image has none of them."""
    has_file = design.plan_file or any(name and os.path.exists(name) for name in (design.network, design.demands))
    return bool(has_file or design.gnpy_equipment) or design.optics == "gnpy" or _is_own(design.scheme)


def _is_own(scheme: str | None) -> bool:
    return bool(scheme) and (
        str(scheme).endswith(".py") or find_scheme(str(scheme)).module.__package__ != schemes.__name__
    )


def _arguments(design: Design) -> list[str]:
    """The arguments of `backhoe controller` that make this design again."""
    given = {field.name: getattr(design, field.name) for field in fields(design) if field.name not in _NOT_OPTIONS}
    changed = {key: value for key, value in given.items() if value != getattr(Design(None), key)}
    settings = (f"--set={key}={value}" for key, value in design.options.items())
    return [design.network, *_options(changed), *settings, *(f"--column={c}" for c in column_texts(design.column))]


def _options(values: Mapping[str, object]) -> list[str]:
    return [f"--{key.replace('_', '-')}={value}" for key, value in values.items()]


def _save(plan: Plan, folder: Path) -> str:
    """The name comes from the content, so no other file is overwritten, and Compose sees when the plan has changed."""
    if _is_own(plan.scheme):
        if plan.reactive:
            raise BadInput(f"{plan.scheme} plans again after a cut, and the image has only the built-in schemes.")
        plan = replace(plan, scheme="", options={})
    text = as_json(plan_to_document(plan))
    path = folder / f"plan-{hashlib.sha256(text.encode()).hexdigest()[:8]}.json"
    write_atomically(path, text)
    warn(f"the plan is in {path}. Keep it beside the Compose file.")
    return path.name
