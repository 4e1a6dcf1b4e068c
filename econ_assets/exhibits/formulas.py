"""The part of LaTeX math that labels use, read into a tree and written as Unicode or HTML."""

import re
import unicodedata
from dataclasses import dataclass
from html import escape

from econ_assets.errors import UserError, suggest
from econ_assets.exhibits.symbols import CHARACTER_OF, SUBSCRIPT_OF, SUPERSCRIPT_OF

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_ACCENTS = {
    "hat": "\u0302",
    "widehat": "\u0302",
    "tilde": "\u0303",
    "bar": "\u0304",
    "overline": "\u0304",
    "dot": "\u0307",
    "underline": "\u0332",
}
_UPRIGHT = ("text", "mathrm", "operatorname")
_FUNCTIONS = ("ln", "log", "exp", "max", "min", "Pr")
_LITERALS = {",": "\u2009", ";": " ", " ": " ", "quad": " ", "!": "", "left": "", "right": ""} | {
    character: character for character in "%&#_{}"
}
_COMMANDS = (*CHARACTER_OF, *_ACCENTS, *_UPRIGHT, *_FUNCTIONS, "frac", "sqrt", "mathit")


@dataclass(frozen=True)
class _Node:
    kind: str  # "variable", "upright", "group", "_" or "^"
    text: str = ""
    children: tuple["_Node", ...] = ()


def formula_as_unicode(source: str) -> str:
    return _unicode(_Parser(source).formula())


def formula_as_runs(source: str) -> list[tuple[str, int]]:
    """The formula as runs of text, each with its level: -1 for a subscript, 1 for a superscript."""
    return _runs(_Parser(source).formula(), 0)


def formula_as_html(source: str) -> str:
    return _html(_Parser(source).formula())


class _Parser:
    def __init__(self, source: str) -> None:
        self.source = source
        self.tokens = _TOKEN.findall(source)[::-1]

    def formula(self) -> _Node:
        children = []
        while self.tokens:
            children.append(self._atom(upright=False))
        return _Node("group", children=tuple(children))

    def _fault(self, problem: str) -> UserError:
        return UserError(f"The formula ${self.source}$ {problem}")

    def _argument(self, upright: bool) -> _Node:
        while self.tokens and self.tokens[-1] == " ":
            self.tokens.pop()
        return self._atom(upright)

    def _atom(self, upright: bool) -> _Node:
        if not self.tokens:
            raise self._fault("ends too soon. Is a brace or an argument missing?")
        token = self.tokens.pop()
        if token == "{":
            children = []
            while self.tokens[-1:] != ["}"]:
                children.append(self._atom(upright))
            self.tokens.pop()
            return _Node("group", children=tuple(children))
        if token in "}%&#":
            raise self._fault(f"has a stray {token}. Write \\{token} to print it.")
        if token in "_^":
            return _Node(token, children=(self._argument(upright),))
        if token.startswith("\\"):
            return self._command(token[1:], upright)
        if upright:
            return _Node("upright", token)
        return _Node("variable" if token.isalpha() else "upright", {"-": "−", "'": "′"}.get(token, token))

    def _command(self, name: str, upright: bool) -> _Node:
        if name in CHARACTER_OF:
            return _Node("variable" if CHARACTER_OF[name].islower() else "upright", CHARACTER_OF[name])
        if name in _LITERALS or name in _FUNCTIONS:
            return _Node("upright", _LITERALS.get(name, name))
        if name in _UPRIGHT or name == "mathit":
            return self._argument(upright=name != "mathit")
        if name in _ACCENTS:
            accented = _unicode(self._argument(upright)) + _ACCENTS[name]
            return _Node("variable", unicodedata.normalize("NFC", accented))
        if name == "sqrt":
            return _Node("group", children=(_Node("upright", "√"), self._operand(upright)))
        if name == "frac":
            parts = (self._operand(upright), _Node("upright", "/"), self._operand(upright))
            return _Node("group", children=parts)
        raise self._fault(f"uses \\{name}, which a label cannot hold. {suggest(name, _COMMANDS)}")

    def _operand(self, upright: bool) -> _Node:
        node = self._argument(upright)
        if not re.search(r"[+−/× ]", _unicode(node)):
            return node
        return _Node("group", children=(_Node("upright", "("), node, _Node("upright", ")")))


def _unicode(node: _Node) -> str:
    text = node.text + "".join(_unicode(child) for child in node.children)
    if node.kind not in "_^" or text in ("*", "∗", "′"):
        return text
    forms = SUBSCRIPT_OF if node.kind == "_" else SUPERSCRIPT_OF
    if all(character in forms for character in text):
        return "".join(forms[character] for character in text)
    return node.kind + (text if text.isalnum() else f"({text})")


def _runs(node: _Node, level: int) -> list[tuple[str, int]]:
    level = level or {"_": -1, "^": 1}.get(node.kind, 0)
    return (
        [(node.text, level)] if node.text else [run for child in node.children for run in _runs(child, level)]
    )


def _html(node: _Node) -> str:
    inner = escape(node.text) + "".join(map(_html, node.children)).replace("</i><i>", "")
    tag = {"variable": "i", "_": "sub", "^": "sup"}.get(node.kind)
    return f"<{tag}>{inner}</{tag}>" if tag else inner
