"""Solver input with `{{ variables }}` in it, rendered in Jinja2's sandbox."""

import codecs
import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from betaband.backends.external.failures import RunFailed
from betaband.errors import InputError, suggest

if TYPE_CHECKING:
    from jinja2 import Environment

_MATH = "pi sqrt exp log log10 sin cos tan asin acos atan atan2 radians degrees floor ceil"
_HELPERS = {name: getattr(math, name) for name in _MATH.split()} | {"abs": abs, "min": min, "max": max}
_OTHER_NAMES = ("range", "namespace", "threads")
_TAG = re.compile(r"\{[{%#]")
_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_RARE_SPACES = "\u2029\u2028\u2007\u2006\u2005"
_LONGEST_REPEAT = 1_000_000


class Template:
    """Everything outside the tags passes through byte for byte. `spell` writes a number."""

    def __init__(
        self, source: bytes, shown: str, variables: Collection[str], spell: Callable[[float], str] = repr
    ) -> None:
        self.names: frozenset[str] = frozenset()
        """The variables that it uses."""
        self._source, self._shown, self._compiled = source, shown, None
        self._encoding = _WIDE.get(source[:2], "utf-8") if len(source) % 2 == 0 else "utf-8"
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "surrogatepass"
        text = source.decode(self._encoding, self._errors)
        if not _TAG.search(text):
            return
        from jinja2 import TemplateSyntaxError, meta, nodes

        # Jinja2 would make all line ends alike, so carriage returns travel as a kind of space that it leaves alone.
        self._return = next((space for space in _RARE_SPACES if space not in text), "\r")
        environment = _environment(spell)
        try:
            tree = environment.parse(text.replace("\r", self._return))
            used = meta.find_undeclared_variables(tree)
            self._compiled = environment.from_string(tree)
        except (TemplateSyntaxError, SyntaxError, RecursionError, ValueError) as error:
            line, fault = getattr(error, "lineno", 1), str(getattr(error, "message", error)).rstrip(".")
            remedy = "Write ** for a power, and put text that only looks like a tag in {% raw %} ... {% endraw %}."
            raise InputError(f"{shown}, line {line}: {fault}. {remedy}") from None
        unknown = used.difference(variables, _HELPERS, _OTHER_NAMES)
        for node in tree.find_all(nodes.Name):
            if node.name in unknown and node.ctx == "load":
                raise InputError(
                    f"{shown}, line {node.lineno}: unknown name '{node.name}'. {suggest(node.name, variables)}"
                )
        self.names = frozenset(used.intersection(variables))

    def render(self, point: Mapping[str, float], threads: int = 1) -> bytes:
        """Raises RunFailed, as for the root of a negative number."""
        if self._compiled is None:
            return self._source
        from jinja2.sandbox import safe_range
        from jinja2.utils import Namespace

        others = dict(zip(_OTHER_NAMES, (safe_range, Namespace, threads), strict=True))
        try:
            text = self._compiled.render({**_HELPERS, **others, **point})
            return text.replace(self._return, "\r").encode(self._encoding, self._errors)
        except Exception as error:
            raise RunFailed(f"{self._shown}, line {_line(error)}: cannot be filled in ({error})") from None


def fixed(value: float, width: int) -> str:
    """The most precise spelling of `value`, with a decimal point, that fills a field of `width` characters."""
    if not math.isfinite(value) or not 0 < width <= 100:
        raise ValueError(f"fixed({width}) cannot write {value}")
    plain = [f"{value:#.{digits}f}" for digits in range(min(width, 25))]
    powers = [re.sub(r"E\+?(-?)0*(?=\d)", r"E\1", f"{value:#.{digits}E}") for digits in range(min(width, 17))]
    fitting = [text for text in plain + powers if len(text) <= width]
    best = min(fitting, key=lambda text: (abs(float(text) - value), len(text)), default=None)
    if best is None or abs(float(best) - value) > abs(value) / 2:
        raise ValueError(f"{value:g} does not fit into {width} characters")
    return best.rjust(width)


def nastran(value: float, width: int = 8) -> str:
    """As `fixed`, for a real number of Nastran's bulk data, which may drop the E and a zero before the point."""
    if not math.isfinite(value) or not 0 < width <= 100:
        raise ValueError(f"nastran({width}) cannot write {value}")
    spellings = [f"{value:#.{digits}f}" for digits in range(min(width, 25))]
    spellings += [f"{value:#.{digits}E}" for digits in range(min(width, 17))]
    short = {re.sub(r"^(-?)0(?=\.\d)|E([-+])0*(?=\d)", r"\1\2", text): float(text) for text in spellings}
    fitting = [text for text in short if len(text) <= width]
    best = min(fitting, key=lambda text: (abs(short[text] - value), len(text)), default=None)
    if best is None or abs(short[best] - value) > abs(value) / 2:
        raise ValueError(f"{value:g} does not fit into {width} characters")
    return best.rjust(width)


@cache
def _environment(spell: Callable[[float], str]) -> "Environment":
    from jinja2 import StrictUndefined
    from jinja2.sandbox import SandboxedEnvironment

    def written(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"the value is {value}")
        return spell(value) if isinstance(value, float) else value

    environment = SandboxedEnvironment(undefined=StrictUndefined, keep_trailing_newline=True, finalize=written)
    environment.globals.clear()  # they would hide variables of the same names from find_undeclared_variables
    del environment.filters["random"]
    environment.filters.update(fixed=fixed, nastran=nastran)
    environment.intercepted_binops = frozenset({"*", "**"})
    environment.binop_table.update({"*": _times, "**": _power})
    return environment


def _times(a: Any, b: Any) -> Any:
    for sequence, count in ((a, b), (b, a)):
        if isinstance(sequence, str | list | tuple) and len(sequence) * count > _LONGEST_REPEAT:
            raise ValueError(f"a repeat is longer than the limit of {_LONGEST_REPEAT:,}")
    return a * b


def _power(base: float, exponent: float) -> float:
    """Floats first, which overflow at once where 9**9**9 would take hours."""
    if hasattr(base, "__array_ufunc__") or hasattr(exponent, "__array_ufunc__"):  # a field over elements
        return base**exponent
    result = math.pow(base, exponent)
    return base**exponent if isinstance(base, int) and isinstance(exponent, int) else result


def _line(error: BaseException) -> int:
    line, trace = 1, error.__traceback__
    while trace:
        if trace.tb_frame.f_code.co_filename == "<template>":
            line = trace.tb_lineno
        trace = trace.tb_next
    return line
