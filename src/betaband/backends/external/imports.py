"""The files beside a script that it loads: Python's imports, and what a shell or Tcl sources."""

import ast
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from betaband.errors import InputError
from betaband.study.files import Files, absolute

_SOURCING = (".sh", ".bash", ".tcl")
_SOURCED = re.compile(r"(?:^|[;&|{(]|\bthen\b)[ \t]*(?:source|\.)[ \t]+([^;&|\n]+)", re.MULTILINE)
# As in "$(dirname "$0")/lib.sh", "$HERE/lib.sh" and [file dirname [info script]]/lib.tcl.
_COMPUTED_FOLDER = re.compile(r"^(?:.*[)\]}`]|\$\w+)/")
_IMPORT = re.compile(r"^[ \t]*((?:from[ \t]+\S+[ \t]+)?import[ \t]+(?:\([^)]*\)|[^;\n]*))", re.MULTILINE)


def with_imports(paths: Sequence[Path], home: Path, files: Files) -> list[Path]:
    """`paths`, and the modules in `home` that they import, directly or not. They must be valid Python."""
    found = list(dict.fromkeys(paths))
    for path in found:
        if path.suffix == ".py":
            modules = dict.fromkeys(_candidates(_parsed(path, files), path, home))
            found += [module for module in modules if module not in found and files.exists(module)]
    return found


def loaded_by(script: Path, files: Files) -> list[Path]:
    """What any file loads from beside it, directly or not; nothing, if it is no script."""
    found = [absolute(script)]
    for path in found:
        with files.get(path).open("rb") as file:
            start = file.readline(200)
        launcher = start if start.startswith(b"#!") else b""
        if path.suffix == ".py" or b"python" in launcher:
            named = list(_candidates(_tolerantly_parsed(files.get(path).read_bytes()), path, found[0].parent))
        elif launcher or path.suffix in _SOURCING:
            names = sourced(files.get(path).read_bytes().decode(errors="replace"))
            named = [found[0].parent / name for name in names if not Path(name).anchor]
        else:
            named = []
        for each in named:
            with suppress(OSError, ValueError):  # a name that no file can have
                if files.exists(each) and absolute(each) not in found:
                    found.append(absolute(each))
    return found[1:]


def sourced(text: str) -> list[str]:
    """The names after `source` or `.`. A computed folder is taken to be the script's own."""
    names = [_COMPUTED_FOLDER.sub("", re.sub(r"[\"']", "", match)).split() for match in _SOURCED.findall(text)]
    return [words[0] for words in names if words]


def _parsed(path: Path, files: Files) -> ast.AST:
    try:
        return ast.parse(files.get(path).read_bytes())
    except (SyntaxError, ValueError, RecursionError) as error:
        line, fault = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
        raise InputError(f"{path}, line {line}: {fault}. The file must be valid Python, saved as UTF-8.") from None


def _tolerantly_parsed(content: bytes) -> ast.AST:
    """Of a template, or a script for a solver's own older Python, only the lines that import."""
    with suppress(SyntaxError, ValueError, RecursionError):
        return ast.parse(content)
    body = []
    for statement in _IMPORT.findall(content.decode("latin-1")):
        with suppress(SyntaxError, ValueError):
            body += ast.parse(statement.strip()).body
    return ast.Module(body, [])


def _candidates(tree: ast.AST, path: Path, home: Path) -> Iterator[Path]:
    """Every file that an import statement of `path` could load."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, package = getattr(node, "level", 0), getattr(node, "module", None) or ""
            for alias in node.names:
                place = path.parents[min(level, len(path.parents)) - 1] if level else home
                for part in filter(None, f"{package}.{alias.name}".split(".")):
                    yield place / f"{part}.py"
                    yield (place := place / part) / "__init__.py"
