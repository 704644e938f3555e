"""A result's verdict and tables, in a notebook and as plain text."""

from html import escape

from betaband.report.summary import Fields

_ROWS = 40  # above which only the system's are shown
_FURTHER_ROWS = 12  # of each other table

Lines = list[list[str]]


def as_html(summary: Fields) -> str:
    statements, tables, warnings = _contents(summary)
    parts = [f"<p><b>{escape(headline)}.</b> {escape(reason)}</p>" for headline, reason in statements]
    for title, (header, *lines) in tables:
        rows = "".join(_row("td", line) for line in lines)
        caption = f'<caption style="caption-side: top; text-align: left">{escape(title)}</caption>'
        parts.append(f"<table>{caption}<thead>{_row('th', header)}</thead><tbody>{rows}</tbody></table>")
    parts += [f"<p>Warning: {escape(warning)}</p>" for warning in warnings]
    # The classes keep Jupyter from reading what stands between two $ as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def as_text(summary: Fields) -> str:
    statements, tables, warnings = _contents(summary)
    parts = [f"{headline}. {reason}" for headline, reason in statements]
    for title, lines in tables:
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        parts += ["", title, *("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)]
    parts += [f"warning: {warning}" for warning in warnings]
    return "\n".join("".join(c if c.isprintable() else " " for c in part) for part in parts)


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _contents(summary: Fields) -> tuple[list[tuple[str, str]], list[tuple[str, Lines]], list[str]]:
    from betaband.report import tables, verdict_text, words

    verdicts = (verdict_text.on_target(summary), verdict_text.on_trust(summary))
    runs = summary["evaluations"]["total"]
    title = f"{words.methods_text(summary['methods'], summary['results'])}; {runs:,} model runs"
    cases = [(words.optimum_text(summary["optimum"]), summary["optimum"]["results"])] if "optimum" in summary else []
    shown = [
        (caption, words.result_lines(words.worth_showing(rows, _ROWS)))
        for caption, rows in [*cases, (title, summary["results"])]
        if rows
    ]
    for table in tables.tables(summary, _FURTHER_ROWS):
        shown.append((table.title + f" (and {table.left_out:,} more)" * bool(table.left_out), table.lines))
    statements = [(each.headline, each.reason) for each in verdicts if each]
    return statements, shown, [warning["message"] for warning in summary["warnings"]]
