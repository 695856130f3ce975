"""Keeps a study's progress in a file as it goes, so that an interrupted study can be resumed."""

import hashlib
import json
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Generic, TypeVar

import backhoe
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.files import check_output, check_text_name, write_atomically

CHECKPOINT_FORMAT = 3
EVERY_SECONDS = 2.0
_WORK_FOR_EACH_WRITE = 50  # times as long as the write took, so that a large file does not slow its study

State = TypeVar("State")


def digest(*settings: Any) -> str:
    """Return a fingerprint of JSON values, which tells one study from another."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True, default=repr).encode()).hexdigest()


@dataclass(frozen=True)
class CheckpointKind(Generic[State]):
    """The file of one kind of `study`: its fingerprint goes under that name, and its `state` under `key`."""

    study: str
    key: str
    state: type[State]


class Checkpoint(Generic[State]):
    """The file at `path`, for the study with this `fingerprint`. Raises `BadInput` if the command has read that file.

    Attributes:
        plan: The document of the study's plan, if it has just one. The file holds it beside the state.
    """

    def __init__(self, path: str | os.PathLike[str], kind: CheckpointKind[State], fingerprint: str) -> None:
        from pydantic import TypeAdapter

        check_output(path)
        check_text_name(path, "a resume file is JSON")
        self.plan: dict[str, Any] | None = None
        self._path, self._kind, self._fingerprint = Path(path), kind, fingerprint
        self._adapter = TypeAdapter(kind.state)
        self._due = 0.0
        self._superseded: tuple[Path, bytes] | None = None  # a copy to be made before the first save

    def load(
        self, warn: Callable[[str], None] = warnings.warn, could_be_ours: Callable[[Any], bool] = lambda _: True
    ) -> State | None:
        """Return the state that was kept, or None if the study must start from its first case.

        The counts in a file of an earlier format no longer hold, and its fingerprint may be made another way. So
        `could_be_ours` is given its state as JSON. If either agrees, the file is kept under another name, and `warn` is
        told.

        Raises `BadInput` if the file is damaged or is another study's.
        """
        study = self._kind.study
        try:
            document = json.loads(stored := self._path.read_bytes())
            if (format := document.get("format", 1)) not in range(1, CHECKPOINT_FORMAT + 1):
                raise self.damaged(f"it has format {format}, and this Backhoe reads {CHECKPOINT_FORMAT}")
            fingerprint, state = document[study], document[self._kind.key]
            earlier, ours = format < CHECKPOINT_FORMAT, fingerprint == self._fingerprint
            if earlier and isinstance(fingerprint, str) and (ours or could_be_ours(state)):
                self._supersede(stored, warn)
                return None
            if not ours:
                raise BadInput(
                    f"--resume: {self._path} is from a {study} with another plan or other options. Name another file."
                )
            self.plan = document.get("plan")
            if self.plan and document["plan_sha256"] != digest(self.plan):
                raise self.damaged("its plan is damaged")
            return self._adapter.validate_python(state)
        except FileNotFoundError:
            if not os.path.isdir(self._path.parent):
                raise BadInput(f"--resume {self._path}: its folder does not exist.") from None
            return None
        except OSError as error:
            raise BadInput(f"--resume: cannot read {self._path}: {error.strerror}.") from None
        except BadInput:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise self.damaged("it holds something else, or is damaged") from None

    def _supersede(self, stored: bytes, warn: Callable[[str], None]) -> None:
        names = (f"{self._path}.old{number or ''}" for number in count())
        copy = Path(next(name for name in names if not os.path.lexists(name)))
        self._superseded = copy, stored
        warn(
            f"{self._path} is from an earlier release, whose counts no longer hold, so its cases are run again. "
            f"It is kept as {copy}."
        )

    def damaged(self, cause: str) -> BadInput:
        """Return the error for a file that cannot be this kind of checkpoint."""
        return BadInput(f"--resume: {self._path} is not a {self._kind.study}'s checkpoint: {cause}.")

    def note(self, state: State) -> None:
        """Save the state if that is due. An interruption thus loses a few seconds' work at most."""
        if time.monotonic() >= self._due:
            self.save(state)

    def save(self, state: State) -> None:
        """Replace the file in one step. Raises `BadInput` if it cannot be written."""
        started = time.monotonic()
        if self._superseded:
            write_atomically(*self._superseded)
            self._superseded = None
        head = {"format": CHECKPOINT_FORMAT, "backhoe": backhoe.__version__, self._kind.study: self._fingerprint}
        plan = {"plan_sha256": digest(self.plan), "plan": self.plan} if self.plan else {}
        kept = self._adapter.dump_python(state, mode="json")
        write_atomically(self._path, json.dumps(head | {self._kind.key: kept} | plan, default=repr))
        self._due = time.monotonic() + max(EVERY_SECONDS, _WORK_FOR_EACH_WRITE * (time.monotonic() - started))


@contextmanager
def keeping(checkpoint: Checkpoint[State] | None, state: State) -> Iterator[Callable[[], None]]:
    """Give a function to call whenever `state` is whole. Save the state at the end, and when the workers are lost.

    Ctrl-C saves nothing more, because it may strike while the state is half updated.
    """
    if checkpoint is None:
        yield lambda: None
        return
    checkpoint.save(state)  # a file that cannot be written is reported before the work begins
    try:
        yield lambda: checkpoint.note(state)
    except Unreachable as error:
        checkpoint.save(state)
        raise Unreachable(f"{error} The work so far is saved: run the same command to resume.") from None
    checkpoint.save(state)
