"""A user's program as a solver: its arguments, their placeholders, and its version."""

import json
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...generators.options import quote
from ...generators.text import naming
from ...solvers.core.errors import InputError, unknown
from .versions import digest, file_digest, script_sources

SUPPLIED = ("instance", "plan", "time_limit", "seed")
_ALSO_OFFERED = ("workers", "memory_limit", "work_limit")  # unless a parameter has that name
_PLACEHOLDER = re.compile(r"\{(\{[^\W\d][\w-]*\})\}|(\$?)\{([^\W\d][\w-]*)\}")
_SCRIPTS = (".py", ".pyz", ".sh", ".jar", ".jl", ".r", ".pl", ".rb", ".js", ".lua", ".m", ".dll")


class Command(NamedTuple):
    words: tuple[str, ...]  # as the spec has them
    files: Mapping[int, str]  # the whole paths of the words that name files; 0 is the program
    adapter: str | None = None  # the name of one that supplies the arguments

    @classmethod
    def read(cls, words: Any, parameters: Mapping[str, Any], beside: Path) -> "Command":
        kinds = str | int | float | os.PathLike
        if not (isinstance(words, list | tuple) and words) or not all(
            isinstance(word, kinds) and "\0" not in str(word) for word in words
        ):
            raise InputError(
                'command must be a list of words, such as ["./solve", "{instance}"], '
                f"not {quote(words)}: no shell splits it"
            )
        words = tuple(str(w) if isinstance(w, os.PathLike) else spelled(w) for w in words)
        files = {0: _program(words[0], beside)}
        for at, word in enumerate(words[1:], 1):
            if re.search(r"[./]", word) and os.path.isfile(beside / word):  # noqa: PTH113
                files[at] = str((beside / word).absolute())
        command = cls(words, files)
        command._require_placeholders_for(parameters)
        return command

    @classmethod
    def of_adapter(cls, adapter: str, program: str, beside: Path) -> "Command":
        return cls((program,), {0: _program(program, beside)}, adapter)

    def uses(self, name: str) -> bool:
        return any(found[3] == name for found in self._placeholders())

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """The arguments of a run. What a placeholder puts in is never read again."""

        def fill(found: re.Match[str]) -> str:
            if found[3] in values:
                return found[2] + spelled(values[found[3]])
            return found[1] or found[0]

        return [
            self.files.get(at) or _PLACEHOLDER.sub(fill, word) for at, word in enumerate(self.words)
        ]

    def here(self) -> "Command":
        """As another node has it: with the program from its PATH, if not in the same place."""
        program = Path(self.files[0])
        if not program.is_file() and (found := shutil.which(program.name)):
            return self._replace(files={**self.files, 0: found})
        return self

    def code(self) -> dict[int, Path]:
        """The program, and the scripts among its arguments."""
        paths = {at: Path(file) for at, file in self.files.items()}
        return {
            at: path
            for at, path in paths.items()
            if not at or path.suffix.lower() in _SCRIPTS or os.access(path, os.X_OK)
        }

    def version(self) -> str:
        parts = [*self.words, *filter(None, [self.adapter])]
        for at, files in self._hashed().items():
            with naming(files[0]):
                parts[at] = " ".join(map(file_digest, files))
        return digest(parts)

    def hashed_files(self) -> list[Path]:
        return [file for files in self._hashed().values() for file in files]

    def _hashed(self) -> dict[int, list[Path]]:
        hashed = {}
        for at, path in self.code().items():
            with naming(path):
                hashed[at] = [path, *(file for _, file in sorted(script_sources(path).items()))]
        return hashed

    def _placeholders(self) -> list[re.Match[str]]:
        words = (word for at, word in enumerate(self.words) if at not in self.files)
        return [found for word in words for found in _PLACEHOLDER.finditer(word)]

    def _require_placeholders_for(self, parameters: Mapping[str, Any]) -> None:
        known = [*SUPPLIED, *_ALSO_OFFERED, *parameters]
        for found in self._placeholders():
            if found[3] and not found[2] and found[3] not in known:
                lack = unknown("placeholder", found[3], known)
                raise InputError(f"{lack} (for the braces themselves, write {{{found[0]}}})")
        for key in parameters:
            if key in SUPPLIED:
                raise InputError(f"{key} is no parameter: lexiroute supplies {{{key}}}")
            if not self.uses(key):
                raise InputError(f"the command has no {{{key}}}, so that parameter does nothing")


def spelled(value: Any) -> str:
    """A value as one argument. A whole number has no point, since a program may want an int."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return value if isinstance(value, str) else json.dumps(value)


def _program(word: str, beside: Path) -> str:
    path = (beside / os.path.expanduser(word)).absolute()  # noqa: PTH111
    if found := shutil.which(path) or ("/" not in word and shutil.which(word)):
        return str(Path(found).absolute())
    if os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"the program {word} is not executable: see chmod +x")
    place = (
        "" if Path(word).is_absolute() else " beside the spec" + " or on PATH" * ("/" not in word)
    )
    raise InputError(f"there is no program {quote(word)}{place}")
