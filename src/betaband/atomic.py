"""Files that appear whole or not at all, on a network file system too."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from betaband.portable import system


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a hidden name beside `path` to write to, and rename it to `path` on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(8).hex()}.part")
    try:
        yield draft
        system.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def write_json(path: Path, content: Any, *, strict: bool = False) -> None:
    """With `strict`, the file is for others to read: indented, and without NaN or Infinity."""
    text = json.dumps(content, indent=1 if strict else None, allow_nan=not strict)
    write_bytes(path, text.encode() + b"\n")
