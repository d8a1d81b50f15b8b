"""A study's tables as a LaTeX document that compiles as it is, and from which each table can be copied."""

import math
import re
import unicodedata
from collections.abc import Iterator

import pandas as pd

from workbench.core.display import cell_text
from workbench.plots.style import label
from workbench.studies.study import Study

LONG = ("runs", "confirmation_runs", "convergence", "time_to_target", "attainment")  # a row for each run or point
ROWS = 40  # to a page
HEADINGS = {"p": "$p$", "p_holm": "$p$ (Holm)", "friedman_p": "$p$ (Friedman)", "a12": "$A_{12}$", "f": "$F$"}
HEADINGS |= {"df": "df", "r_squared": "$R^2$", "adjusted_r_squared": "Adjusted $R^2$"}
SPECIAL = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {mark: f"{{{mark}}}" for mark in "[]*`"}
SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''"}
SPECIAL |= {"<": "$<$", ">": "$>$", "|": "$|$", "×": r"$\times$", "−": "$-$", "²": "$^2$"}
PRINTABLE = "łŁøØæÆœŒß–—‘’“”"  # LaTeX's default fonts have these, and the letters with these accents
ACCENTS = "\u0300\u0301\u0302\u0303\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
% A copied table needs graphicx, booktabs and the command \fitted, which shrinks a table that is too wide.
\usepackage{graphicx}
\IfFileExists{booktabs.sty}{\usepackage{booktabs}}{\let\toprule\hline \let\midrule\hline \let\bottomrule\hline}
\newcommand{\fitted}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}"""


def study_latex(study: Study) -> bytes:
    texts = (study.account, *study.question, study.conclusion, *study.warnings, *study.notes)
    parts = [rf"\section*{{{escaped(study.title)}}}", *map(escaped, texts)]
    for name, table in study.tables.items():
        for first in range(0, len(table) * (name not in LONG), ROWS):
            caption = label(name) + ", continued" * bool(first)
            parts.append(_table(table.iloc[first : first + ROWS], caption) + "\n\\clearpage" * (len(table) > ROWS))
    body = "\n\n".join(parts)
    return "\n".join([PREAMBLE, *_stand_ins(body), r"\begin{document}", "", body, "", r"\end{document}", ""]).encode()


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is."""
    visible = (" " if mark.isspace() or not mark.isprintable() else mark for mark in unicodedata.normalize("NFC", text))
    return re.sub(r"-(?=-)", "-{}", "".join(SPECIAL.get(mark, mark) for mark in visible))


def _table(table: pd.DataFrame, caption: str) -> str:
    columns = "".join("r" if cells.dtype.kind in "iuf" else "l" for _, cells in table.items())
    head = " & ".join(HEADINGS.get(name) or escaped(label(name)) for name in table)
    rows = [" & ".join(map(_cell, row)) + r" \\" for row in table.itertuples(index=False)]
    start = [r"\begin{table}[!htbp]", r"\centering", rf"\caption{{{escaped(caption)}}}"]
    start += [rf"\fitted{{\begin{{tabular}}{{{columns}}}", r"\toprule", head + r" \\", r"\midrule"]
    return "\n".join([*start, *rows, r"\bottomrule", r"\end{tabular}}", r"\end{table}"])


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    text = cell_text(value)
    if not text or not isinstance(value, int | float):
        return escaped(text) or "--"
    return "$" + re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text).replace(",", "{,}") + "$"


def _stand_ins(body: str) -> Iterator[str]:
    """pdfLaTeX stops at a character that its fonts lack. Each gets its plain letter, or else its code."""
    for mark in sorted(mark for mark in set(body) - set(PRINTABLE) if not mark.isascii()):
        letter, *accents = list(unicodedata.normalize("NFD", mark))
        latin = letter.isascii() and letter.isalpha()
        if not (latin and ord(mark) < 0x180 and set(accents) <= set(ACCENTS)):
            code = f"{ord(mark):04X}"
            declaration = rf"\DeclareUnicodeCharacter{{{code}}}{{{letter if latin else f'(U+{code})'}}}"
            yield rf"\ifdefined\DeclareUnicodeCharacter{declaration}\fi"
