"""All that differs between POSIX and Windows. The two modules have the same names; posix.py says what each is for."""

import sys

if sys.platform == "win32":
    from betaband.portable import windows as system
else:
    from betaband.portable import posix as system

__all__ = ["system"]
