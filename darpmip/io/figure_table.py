"""This module formats a table of figures as CSV, Markdown or LaTeX."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from darpmip.io.text_tables import csv_table, xml_safe

LATEX_WORDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
LATEX_ESCAPES = str.maketrans(LATEX_WORDS | {sign: f"\\{sign}" for sign in "&%$#_{}"})
# An underscore within a word has no meaning in Markdown.
MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


class Row(NamedTuple):
    """A Row has some words that name it, and its figures. A figure is None if it is unknown."""

    keys: Sequence[str]
    figures: Sequence[float | None]


class FigureTable(NamedTuple):
    """A FigureTable has columns of words and then columns of figures.

    Attributes:
        keys: The titles of the columns of words.
        formats: The format of each column of figures, by its title.
        totals: The last rows, which are set apart and whose first word is bold.
    """

    keys: Sequence[str]
    formats: Mapping[str, str]
    rows: Sequence[Row]
    totals: Sequence[Row]

    @property
    def titles(self) -> list[str]:
        return [*self.keys, *self.formats]

    def as_csv(self) -> str:
        """Return CSV, with the figures at full precision."""
        rows = [(*row.keys, *row.figures) for row in (*self.rows, *self.totals)]
        return csv_table(self.titles, rows)

    def as_markdown(self) -> str:
        alignment = ["---"] * len(self.keys) + ["---:"] * len(self.formats)
        rows = [self._cells(row, _markdown_text) for row in self.rows]
        totals = [self._cells(row, _markdown_text, "**{}**") for row in self.totals]
        lines = [self.titles, alignment, *rows, *totals]
        return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)

    def as_latex(self) -> str:
        """Return a `tabular` that needs the package booktabs."""

        def line(cells: Sequence[str]) -> str:
            # The hyphen of a negative figure becomes a minus sign.
            typeset_cells = (re.sub(r"^-(?=[\d.]+$)", "$-$", cell) for cell in cells)
            return " & ".join(typeset_cells) + r" \\"

        alignment = "l" * len(self.keys) + "r" * len(self.formats)
        lines = [
            r"% This table needs \usepackage{booktabs}.",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line([_latex_text(title) for title in self.titles]),
            r"\midrule",
            *(line(self._cells(row, _latex_text)) for row in self.rows),
            r"\midrule",
            *(line(self._cells(row, _latex_text, r"\textbf{{{}}}")) for row in self.totals),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def _cells(self, row: Row, escaped: Callable[[str], str], emphasis: str = "{}") -> list[str]:
        """Return a row's cells as text. `emphasis` is the template for the first of them."""
        first, *words = (escaped(" ".join(xml_safe(key).split())) for key in row.keys)
        figures = [
            "" if figure is None else format(figure, form)
            for figure, form in zip(row.figures, self.formats.values(), strict=True)
        ]
        return [emphasis.format(first), *words, *figures]


def _markdown_text(text: str) -> str:
    return MARKDOWN_SIGNS.sub(r"\\\g<0>", text)


def _latex_text(text: str) -> str:
    return text.translate(LATEX_ESCAPES)
