"""The commands that wait for the plant, and the answers that it gives."""

from collections import deque

from backhoe.lab.steps.commands import Command, read_command
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import BackhoeError, BadInput, Unreachable
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.bus import log
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.wire import Json, MalformedPayload

COMMAND_BYTES = 2**20
MOST_WAITING = 1000
ANSWERS_KEPT = 16


class CommandQueue:
    """The first of `waiting` is the one being obeyed. It leaves the queue when it is answered."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self.waiting: deque[Command] = deque()
        self._answers: deque[Json] = deque(maxlen=ANSWERS_KEPT)  # for a client that was away when its outcome came

    def take(self, payload: bytes) -> None:
        """Queue a command from the wire. A malformed one is refused, and an `ask` is answered at once."""
        document = {}
        try:
            document = wire.parse(payload, COMMAND_BYTES)
            command = read_command(document)
            if command.action == "ask":
                self._tell_of(command.id)
            elif len(self.waiting) >= MOST_WAITING:
                raise MalformedPayload("too many commands are waiting")
            else:
                self.waiting.append(command)
        except MalformedPayload as error:
            id = document.get("id")
            self._publish(id if isinstance(id, str | int) else None, BadInput(f"bad command: {error}"))

    def answer(self, result: Outcome | BackhoeError) -> None:
        """Publish the outcome of the first command, or why it has none."""
        self._publish(self.waiting.popleft().id, result)

    def _publish(self, id: str | int | None, result: Outcome | BackhoeError) -> None:
        if isinstance(result, Outcome):
            answer = result.to_json()
        else:
            log.warning("plant: refused a command: %s", result)
            answer = {"error": str(result)} | ({"not_ready": True} if isinstance(result, Unreachable) else {})
        if id is not None:
            answer["id"] = id
            self._answers.append(answer)
        self._service.publish(topics.OUTCOME, answer)

    def _tell_of(self, id: str | int | None) -> None:
        held = any(command.id == id for command in self.waiting)
        answer = next((answer for answer in reversed(self._answers) if answer["id"] == id), None)
        self._service.publish(topics.PLANT_PULSE, {"asked": id, "held": held, "answer": answer})
