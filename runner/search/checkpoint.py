"""A proof in progress, kept as a JSON file: the open blocks and the best plan.

The file is `{"format": 1, "sha256": …, "state": …}`. The sum is of `state` written with sorted
keys and no spaces. A missing block would turn into a false proof, so any damage is refused.

The blocks' warm starts lie in a second file, which `state` names with its sum under "hints". It is
written first and under a new name, so the two change as one. A proof can do without warm starts,
but a wrong one could hide the optimum.
"""

import hashlib
import json
import math
import os
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from ...solvers.core.errors import InputError
from ...solvers.core.writing import write_file
from ...solvers.plans.checker import check
from ...solvers.plans.summary import describe
from ...solvers.problems import Plan, Problem
from ...solvers.protocol import Block
from ...solvers.registry import SOLVERS
from ..tally import Steps, Tally
from ..terminal import say
from . import warm_starts

FORMAT = 1  # It also covers what each solver's leaders mean.
INTERVAL = 30.0  # seconds between saves
_LARGEST_FILE = 2 << 30  # bytes; its tens of millions of blocks would not fit in a driver's memory
_LARGEST_UNCHECKED = 4 << 20  # bytes; a larger file is parsed only once its sum is seen to hold
_HEAD = re.compile(rb'\{"format":\d+,"sha256":"([0-9a-f]{64})","state":')
_TAIL = b"}\n"


class State(NamedTuple):
    blocks: list[Block]
    tally: Tally
    seconds: float
    cpu_seconds: float


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], problem: Problem, solver: str) -> None:
        self.path = Path(folder) / "checkpoint.json"
        self._problem, self._solver = problem, solver
        self._source = warm_starts.source()  # An upgrade may replace the files during a long run.

    def load(self) -> State | None:
        """Return the saved state, or None if there is none yet."""
        try:
            if _size(self.path, _LARGEST_FILE) > _LARGEST_UNCHECKED:
                _require_checksum(self.path)
            return self._read(json.loads(self.path.read_bytes()))
        except FileNotFoundError:
            return None
        except _Refusal as refusal:
            why = str(refusal)
        except OSError as error:
            why = f"cannot be read: {error.strerror}"
        except MemoryError:
            why = "is too large for the memory that this process may use"
        except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError) as error:
            why = f"is damaged: {error}"
        raise InputError(f"the checkpoint {self.path} {why:.300}")

    def save(self, state: State) -> None:
        """Replace the file in one step, once its new content is on the disk."""
        second = self.path.with_name(f"checkpoint-{os.urandom(8).hex()}.hints")
        try:
            self._write(state, self._write_warm_starts(state.blocks, second))
        except OSError:
            with suppress(OSError):
                second.unlink()
            raise
        for older in set(self.path.parent.glob("checkpoint-*.hints")) - {second}:
            older.unlink(missing_ok=True)

    def _write_warm_starts(self, blocks: list[Block], path: Path) -> dict[str, str] | None:
        """Return what the state says of their file. On a full disk they are left out."""
        if self._solver in SOLVERS and (data := warm_starts.pack(blocks)):
            with suppress(OSError):
                write_file(path, data)
                return {"file": path.name, "sha256": _sum(data), "source": self._source}
        return None

    def _write(self, state: State, about_warm_starts: dict[str, str] | None) -> None:
        body = {
            "instance": self._problem.about.name,
            "limits": describe(self._problem),
            "fingerprint": self._problem.fingerprint,
            "solver": self._solver,
            "seconds": state.seconds,
            "cpu_seconds": state.cpu_seconds,
            "tally": asdict(state.tally),
            "blocks": [(block.bound, block.leader) for block in state.blocks],
            "hints": about_warm_starts,
        }
        text = _canonical(body)
        head = f'{{"format":{FORMAT},"sha256":"{_sum(text)}","state":'.encode()
        write_file(self.path, head + text + _TAIL)

    def _read(self, document: Any) -> State:
        if _count(document["format"]) > FORMAT:
            raise _Refusal(
                f"has format {document['format']}, and this lexiroute reads up to {FORMAT}: "
                "upgrade lexiroute"
            )
        body = _typed(document["state"], dict)
        if _sum(_canonical(body)) != document["sha256"]:
            raise ValueError("its checksum does not match")
        if body["fingerprint"] != self._problem.fingerprint:
            limits = body.get("limits")
            if limits in (None, describe(self._problem)):
                limits = "with other data or options"
            raise _Refusal(f"is of another problem: {body['instance']}, {limits}")
        if body["solver"] != self._solver:
            raise _Refusal(f"is of the solver {body['solver']}, not {self._solver}")
        kept = self._read_warm_starts(body["hints"]) if body.get("hints") else {}
        blocks = [
            Block(bound if bound == -math.inf else _number(bound), _integers(leader), kept.get(at))
            for at, (bound, leader) in enumerate(_typed(body["blocks"], list))
        ]
        times = _number(body["seconds"]), _number(body["cpu_seconds"])
        return State(blocks, self._read_tally(Tally(**body["tally"])), *times)

    def _read_tally(self, stored: Any) -> Tally:
        tally = Tally(effort=_number(stored.effort))
        tally.words, tally.blocks = _count(stored.words), _count(stored.blocks)
        tally.iterations = _count(stored.iterations)
        tally.costs, tally.bounds = _steps(stored.costs), _steps(stored.bounds)
        if stored.best is not None:
            best = _typed(stored.best, dict)
            routes = tuple(map(_integers, _typed(best["routes"], list)))
            others = _integers(best["assignment"]), _integers(best.get("vehicles", []))
            tally.best = Plan(_number(best["cost"]), routes, *others)
            check(self._problem, tally.best)
            tally.seconds_to_best = _number(stored.seconds_to_best or 0.0)
            tally.costs = tally.costs or [(tally.seconds_to_best, tally.best.cost)]
        return tally

    def _read_warm_starts(self, about: dict[str, str]) -> dict[int, warm_starts.Arrays]:
        path = self.path.with_name(_typed(about["file"], str))
        if about["source"] != self._source or not path.exists():
            why = "are of another build of lexiroute" if path.exists() else "are missing"
            say(f"the checkpoint's warm starts {why}, so its open blocks are priced again")
            return {}
        try:
            _size(path, warm_starts.LARGEST_FILE)
            if _sum(data := path.read_bytes()) != about["sha256"]:
                raise ValueError("its checksum does not match")
            return warm_starts.unpack(data)
        except (ValueError, TypeError, ArithmeticError, SyntaxError, RecursionError) as error:
            cause = f"{path.name} is unusable ({error!s:.100})"
            raise ValueError(f"{cause}; delete it to resume without warm starts") from None


class _Refusal(Exception):
    """The checkpoint is whole, but does not belong to this solve."""


def _size(path: Path, largest: int) -> int:
    """Return a file's size, after checking that it can be read whole."""
    if (size := path.stat().st_size) > largest:
        raise ValueError(f"it has {size >> 20:,} MB, and can have {largest >> 20:,} at most")
    if not path.is_file():
        raise ValueError("it is not a regular file")
    return size


def _require_checksum(path: Path) -> None:
    """Check a file in the layout that every release has written, without holding it in memory."""
    with path.open("rb") as file:
        digest, head = hashlib.sha256(), _HEAD.match(file.read(200))
        end = file.seek(-len(_TAIL), os.SEEK_END)
        if head and file.read() == _TAIL:
            file.seek(head.end())
            while chunk := file.read(min(1 << 20, end - file.tell())):
                digest.update(chunk)
    if not head or digest.hexdigest() != head[1].decode():
        raise ValueError("its checksum does not match")


def _typed(value: Any, *kinds: type) -> Any:
    if type(value) not in kinds:
        raise ValueError(f"a value has the type {type(value).__name__}, not {kinds[0].__name__}")
    return value


def _number(value: Any) -> float:
    if not abs(_typed(value, float, int)) < 1e300:
        raise ValueError("a number is out of range")
    return value


def _count(value: Any) -> int:
    if not 0 <= _typed(value, int) < 2**63:
        raise ValueError("a count is out of range")
    return value


def _integers(values: Any) -> tuple[int, ...]:
    return tuple(_typed(value, int) for value in _typed(values, list))


def _steps(steps: Any) -> Steps:
    return [(_number(seconds), _number(value)) for seconds, value in _typed(steps, list)]


def _canonical(body: Any) -> bytes:
    text = json.dumps(body, sort_keys=True, separators=(",", ":"), default=lambda x: x.item())
    return text.encode()


def _sum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
