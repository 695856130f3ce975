"""Writes backhoe/schemas/plan.schema.json from the model of a plan's keys, and the schema of a network.

python scripts/make_plan_schema.py
"""

import json
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from backhoe_controller.plan.document.entries import PlanDocument

FOLDER = Path(__file__).parents[1] / "backhoe" / "schemas"
Schema = dict[str, Any]


class _AsTyped(GenerateJsonSchema):
    """Describes a file as users type it: a bare number may be text, a count is not negative, and no key is unknown."""

    def str_schema(self, schema: Any) -> Schema:
        return {"type": ["string", "number"]}

    def int_schema(self, schema: Any) -> Schema:
        return {"type": "integer", "minimum": 0}

    def dataclass_schema(self, schema: Any) -> Schema:
        return super().dataclass_schema(schema) | {"additionalProperties": False}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def plan_schema() -> Schema:
    """Return the schema. What the model's types cannot say is added here."""
    schema = TypeAdapter(PlanDocument).json_schema(schema_generator=_AsTyped)
    network = json.loads((FOLDER / "network.schema.json").read_text("utf-8"))
    kinds, keys = schema.pop("$defs") | network.pop("$defs"), schema["properties"]
    kinds["network"] = {key: value for key, value in network.items() if key not in ("$schema", "title")}
    text, demand = {"type": "string"}, {"$ref": "#/$defs/demand"}
    keys |= {"$schema": text, "seed": {"type": "integer"}}
    keys["network"]["anyOf"] = [{"$ref": "#/$defs/network"}, text]
    keys["demands"]["anyOf"] = [{"type": "array", "items": demand}, text]
    kinds["RejectionEntry"]["properties"]["asked"] = demand
    kinds["LinkEntry"]["anyOf"] = [{"required": ["id"]}, {"required": ["a", "b"]}]
    kinds["CycleEntry"]["oneOf"] = [{"required": ["links"]}, {"required": ["nodes"]}]
    one_route = {"$ref": "#/$defs/route"}
    kinds["LinkEntry"]["properties"]["backups"]["anyOf"].append(one_route)
    protection = kinds["ProtectionEntry"]["properties"]
    protection["routes"] = {"anyOf": [protection["routes"], one_route]}
    rest = {"title": "Backhoe plan, formats 1 and 2", "not": {"required": ["connections", "demands"]}, "$defs": kinds}
    return {"$schema": network["$schema"]} | schema | rest


def laid_out(value: Any, indent: str = "") -> str:
    """Return the value as JSON, with each part on one line if it is short."""
    if len(text := json.dumps(value)) <= 240 or not isinstance(value, dict):
        return text
    lines = (f"{indent}  {json.dumps(key)}: {laid_out(each, indent + '  ')}" for key, each in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    (FOLDER / "plan.schema.json").write_text(laid_out(plan_schema()) + "\n", "utf-8")
