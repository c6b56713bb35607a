"""The command that a panel offers, written for the reader's shell."""

import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any


def figures(notebook: str, parameters: Mapping[str, Any]) -> str:
    """Return a line that runs `notebook` on this interpreter, from any folder and any `PATH`."""
    words = [sys.executable, "-m", "zoomlib", "figures", notebook]
    for name, value in parameters.items():
        words += ["-p", name, f"{value:.12g}" if isinstance(value, float) else str(value)]
    return for_powershell(words) if os.name == "nt" else shlex.join(words)


def for_powershell(words: Sequence[str]) -> str:
    """Join the `words` of a command, quoting those that PowerShell would split or interpret."""

    def quoted(word: str) -> str:
        plain = re.fullmatch(r"[\w.:\\/-]+", word) and not re.match(r"-.*\.", word)
        return word if plain else "'" + re.sub("['‘’]", r"\g<0>\g<0>", word) + "'"

    line = " ".join(map(quoted, words))
    if line.startswith("'"):
        return "& " + line  # a quoted program is otherwise only a string
    return line
