"""Where the workflow, its profiles and the examples are: inside the installed package, or else in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent.parent
SNAKEFILE = BUNDLE / "workflow" / "Snakefile"
