"""A paper's worked examples as a table and a finding."""

from collections.abc import Callable, Sequence

from backhoe.studies.reproduce.path_examples import Example
from backhoe.studies.reproduce.results import Cell, Finding, Part, Table
from backhoe_controller.planners.paths.options import Variant


def worked_examples(run: Callable[[Variant], Sequence[Example]]) -> Part:
    """Run the examples under both variants. The finding is about the paper's."""
    examples = run("paper")
    rows = {
        f"{example.where}: {example.what}": [Cell(example.measured, example.printed, ours.measured)]
        for example, ours in zip(examples, run("backhoe"), strict=True)
    }
    table = Table("Worked examples", "the examples' own, rebuilt from the text", "reconstructed", ("", "result"), rows)
    agreeing = sum(example.agrees for example in examples)
    claim = "The worked examples come out as printed."
    return [table], [Finding(claim, agreeing == len(examples), f"{agreeing} of {len(examples)} do.")]
