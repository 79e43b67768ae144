"""Tables as LaTeX and Markdown, with every name escaped so that it stays text."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import product

from wolfepack_dashboards.model import Cell, Format, Table

_LATEX = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    # After a row's \\, a bracket or a star would be read as its argument.
    **{letter: f"{{{letter}}}" for letter in "[]*`"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"},
    **{"–": "--", "—": "---", "−": "$-$", "≥": r"$\geq$", "×": r"$\times$", "…": r"\dots{}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True)
)
_POWER = re.compile(r"(?<=\d)e([-+]\d+)")
_PAGE_ROWS = 36
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)([A-Z]+)")


def latex(table: Table) -> str:
    """A table float, or several if it is long, for a document that loads booktabs and graphicx."""
    head, body, foot = _parts(table, _latex, "\\textbf{{{}}}")
    for row, place in product(body, range(len(head))):
        if table.columns[place].format in _FIGURES:
            row[place] = _POWER.sub(lambda e: f"$\\times10^{{{int(e[1])}}}$", row[place])
    alignment = "".join("r" if column.format in _FIGURES else "l" for column in table.columns)
    count = max(math.ceil(len(body) / _PAGE_ROWS), 1)
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    for page in range(count):
        rows = body[page * len(body) // count : (page + 1) * len(body) // count]
        caption = f"{table.title}, continued" if page else _caption(table)
        lines += [
            r"\begin{table}",
            r"  \centering",
            f"  \\caption{{{_latex(caption)}}}",
            r"  \smallskip",
            r"  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"  \\begin{{tabular}}{{{alignment}}}",
            *(r"    \toprule", *_latex_rows([head]), r"    \midrule", *_latex_rows(rows)),
            *([r"    \midrule", *_latex_rows(foot)] if foot and page == count - 1 else []),
            r"    \bottomrule",
            r"  \end{tabular}}",
            r"\end{table}",
        ]
    return "\n".join([*lines, ""])


def _latex_rows(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    return (f"    {' & '.join(row)} \\\\" for row in rows)


def markdown(table: Table) -> str:
    """A pipe table, with its caption below."""
    head, body, foot = _parts(table, _markdown, "**{}**")
    rule = ["---:" if column.format in _FIGURES else "---" for column in table.columns]
    rows = (f"| {' | '.join(row)} |" for row in (head, rule, *body, *foot))
    return "\n".join([*rows, "", _markdown(_caption(table)), ""])


def cells(table: Table) -> list[list[str]]:
    """The rows as plain text. A row's values of like size have the same number of decimals."""
    formats = [column.format for column in table.columns]
    rows = []
    for row in table.rows:
        pairs = list(zip(row, formats, strict=True))
        values = [c for c, kind in pairs if kind == "number" and isinstance(c, int | float)]
        rows.append([_text(cell, kind, values) for cell, kind in pairs])
    return rows


def percent(share: float) -> str:
    """A gap that is small but real is not shown as none."""
    return "<0.01%" if 1e-6 < share < 5e-5 else f"{round(share, 4) + 0:.2%}"


def _parts(
    table: Table, escape: Callable[[str], str], bold: str
) -> tuple[list[str], list[list[str]], list[list[str]]]:
    body = [list(map(escape, row)) for row in cells(table)]
    for row, column in table.bold:
        body[row][column] = bold.format(body[row][column])
    head = [escape(column.title) for column in table.columns]
    return head, body, [list(map(escape, row)) for row in table.footer]


def _caption(table: Table) -> str:
    return ". ".join(filter(None, (table.title, table.note)))


def _text(cell: Cell, kind: Format, beside: Sequence[float]) -> str:
    if cell is None or isinstance(cell, str):
        return "–" if cell is None else cell
    if kind != "number":
        written = _FIGURES[kind](cell)
    elif all(abs(value - round(value)) <= 1e-9 * abs(value) for value in beside):
        written = f"{round(cell):,}"
    else:
        like = [abs(value) for value in beside if abs(value) <= 100 * abs(cell) or not cell]
        written = _significant(cell, 6, max(like))
    return re.sub("^-", "−", written)


def _significant(value: float, digits: int, size: float = 0.0) -> str:
    """With the decimals that give a number of that size, or else this one, so many digits."""
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{min(digits, 4) - 1}e}"
    size = float(f"{size or abs(value):.{digits}g}")
    whole_digits = math.floor(math.log10(size)) + 1 if size else digits
    return f"{value:,.{max(digits - whole_digits, 0)}f}"


_FIGURES: dict[Format, Callable[[float], str]] = {
    "number": lambda value: _significant(value, 6),
    "rough": lambda value: _significant(value, 2),
    "amount": lambda value: _significant(value, 4),
    "rank": "{:.2f}".format,
    "count": "{:,.0f}".format,
    "percent": percent,
    "proven": lambda value: f"≥ {math.floor(1e4 * value + 1e-9) / 100:.2f}%",
    "seconds": lambda value: f"{_significant(value, 3)} s",
    "bytes": lambda value: f"{_significant(value / 1e6, 3)} MB",
}


def _latex(text: str) -> str:
    letters = unicodedata.normalize("NFC", _one_line(text))
    # Two hyphens would be set as a dash.
    return "-{}-".join("".join(map(_letter, part)) for part in letters.split("--"))


def _letter(letter: str) -> str:
    """What pdfLaTeX's standard fonts lack is written as its code point."""
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if "α" <= letter <= "ω" and (greek := _GREEK.fullmatch(unicodedata.name(letter))):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", _one_line(text))


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
