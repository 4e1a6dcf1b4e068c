"""The LaTeX document that gathers a folder's exhibits."""

from collections.abc import Iterable

from econ_assets.exhibits.latex import as_latex

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,amssymb,array,booktabs,longtable,graphicx,float}
\usepackage[margin=0.9in]{geometry}
\usepackage[labelformat=empty,skip=6pt]{caption}
\newcommand{\exhibitnumber}[1]{\textbf{#1}}
\floatplacement{table}{H}
\floatplacement{figure}{H}
\setlength{\intextsep}{20pt}
\setlength{\LTcapwidth}{\textwidth}
\raggedbottom"""


def master_document(title: str, names: Iterable[str], stamp: str | None) -> str:
    """A document that inputs `<name>.tex` for each name, in order, with the stamp on every page."""
    lines = [_PREAMBLE]
    if stamp:
        lines.append(rf"\pagestyle{{myheadings}}\markright{{\upshape\bfseries {as_latex(stamp)}}}")
    lines += [r"\begin{document}", rf"\begin{{center}}\Large {as_latex(title)}\end{{center}}"]
    lines += [rf"\input{{{name}.tex}}" for name in names]
    return "\n".join([*lines, r"\end{document}", ""])
