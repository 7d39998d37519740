"""From text to a tree, by precedence climbing.

From the loosest to the tightest: ``or``, ``and``, ``not``, comparisons (which chain, as in
``0 < x < 1``), ``+ -``, ``* /``, a sign, and ``^`` or ``**`` (which group to the right).
"""

import math
import re
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from warmgrid.errors import InvalidInput
from warmgrid.expressions.operations import COMPARISONS, UNARY_FUNCTIONS, YIELDING_FUNCTIONS, call
from warmgrid.expressions.spelling import Spelling
from warmgrid.expressions.tree import Call, Constant, Name, Node, region_name
from warmgrid.limits import DEEPEST_EXPRESSION

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
       | (?P<name>{_NAME})
       | (?P<text>"[^"]*"|'[^']*')
       | (?P<symbol>\*\*|[<>=!]=|\S)""",
    re.VERBOSE,
)

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(8)
_PRECEDENCE = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_PRECEDENCE |= {"^": _POWER, "**": _POWER} | dict.fromkeys(COMPARISONS, _COMPARISON)

_ATOMS: dict[str, Node] = {"pi": Constant(math.pi), "e": Constant(math.e), "x": Name("x1")}
_ARITY: dict[str, tuple[int, float]] = dict.fromkeys((*UNARY_FUNCTIONS, "region"), (1, 1))
_ARITY |= {"min": (2, math.inf), "max": (2, math.inf), "where": (3, 3)}

RESERVED: Collection[str] = {"and", "or", "not", *_ATOMS, *_ARITY}

_ARITY |= dict.fromkeys(YIELDING_FUNCTIONS, (1, 1)) | {"atan2": (2, 2)}
_SYNONYMS = {"ln": "log", "sgn": "sign"}
_SYNONYMS |= {f"arc{name[1:]}": name for name in _ARITY if name[0] == "a" and name != "abs"}
_SIGNS = dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-") | {"≤": "<=", "≥": ">=", "≠": "!="}
_SIGNS |= dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*")
_SIGNS |= {"\N{DIVISION SIGN}": "/"}
_OPENING = re.compile(r"\s*\(")


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def is_name(text: str) -> bool:
    """Whether ``text`` would be read as one name."""
    return re.fullmatch(_NAME, text) is not None


def words(expression: str | float) -> set[str]:
    """The names in the text, as they are written."""
    return {m[0] for m in _TOKEN.finditer(str(expression)) if m.lastgroup == "name"}


def spelled_out(expression: str, spelling: Spelling) -> str:
    """The text that needs no ``spelling``."""
    return _TOKEN.sub(lambda m: _spelled(m, spelling), expression)


def parse(
    expression: str | float, max_depth: int = DEEPEST_EXPRESSION, spelling: Spelling | None = None
) -> Node:
    """The tree of an expression, with its constant parts computed. Raises ``InvalidInput``."""
    if not isinstance(expression, str):
        return Constant(float(expression))
    is_kept = spelling is None and len(expression) <= _LONGEST_KEPT
    return (_kept if is_kept else _parse)(expression, max_depth, spelling)


def _parse(expression: str, max_depth: int, spelling: Spelling | None) -> Node:
    parser = _Parser(_tokens(expression, spelling), max_depth)
    node = parser.expression(_OR, 0)
    parser.expect("", "an operator")
    return node


# Each mesh of a build poses the same problem again. A tree takes up to 100 bytes a character.
_kept, _LONGEST_KEPT = lru_cache(maxsize=64)(_parse), 4_000


def _spelled(match: re.Match[str], spelling: Spelling | None) -> str:
    if match.lastgroup != "name" or not spelling or _OPENING.match(match.string, match.end()):
        return match[0]
    return spelling(match[0])


def _tokens(text: str, spelling: Spelling | None) -> list[_Token]:
    found = [
        _Token(part.lastgroup or "", _SIGNS.get(part[0], part[0]), match.start())
        for match in _TOKEN.finditer(text)
        for part in _TOKEN.finditer(_spelled(match, spelling))
    ]
    return [*found, _Token("end", "", len(text))]


class _Parser:
    def __init__(self, tokens: list[_Token], max_depth: int) -> None:
        self._tokens = iter(tokens)
        self._token = self._last = next(self._tokens)
        self._max_depth = max_depth
        self._max_size = 2 * len(tokens)

    def expression(self, loosest: int, depth: int) -> Node:
        """Reads on until an operator that binds more loosely than ``loosest``."""
        self._check_depth(depth)
        node = self._operand(loosest, depth + 1)
        while (level := _PRECEDENCE.get(self._token.text, -1)) >= loosest:
            operators, operands = [], [node]
            while _PRECEDENCE.get(self._token.text) == level:
                operators.append(self._take().text)
                operands.append(self.expression(min(level + 1, _SIGN), depth + 1))
            node = self._checked(_join(level, operators, operands))
        return node

    def expect(self, text: str, description: str) -> None:
        if self._token.text != text:
            last, token = self._last, self._token
            ends = last.kind in ("number", "name") or last.text == ")"
            begins = token.kind in ("number", "name") or token.text == "("
            if (
                ends
                and begins
                and "operator" in description
                and not last.kind == token.kind == "number"
            ):
                product = f"{last.text[:40]}*{token.text[:40]}"
                raise _error(token, "expected an operator", f"for a product, write {product}")
            raise self._unexpected(self._token, description)
        self._take()

    def _operand(self, loosest: int, depth: int) -> Node:
        token = self._take()
        if token.kind == "number":
            return self._checked(Constant(float(token.text)))
        if token.text == "(":
            node = self.expression(_OR, depth)
            self.expect(")", "an operator or ')'")
            return node
        if token.text in ("+", "-"):
            node = self.expression(_SIGN, depth)
            return self._checked(call("negative", node)) if token.text == "-" else node
        if token.text == "not" and loosest <= _NOT:
            return self._checked(call("not", self.expression(_NOT, depth)))
        if token.kind != "name" or token.text in ("and", "or", "not"):
            raise self._unexpected(token, "a number, a name or '('")
        if token.text not in _ATOMS and (token.text in RESERVED or self._token.text == "("):
            return self._function(token, depth)
        return _ATOMS.get(token.text, Name(token.text))

    def _function(self, name: _Token, depth: int) -> Node:
        name = name._replace(text=_SYNONYMS.get(name.text, name.text))
        if name.text not in _ARITY:
            raise _error(name, f"unknown function {name.text[:100]!r}", _for_function(name.text))
        self.expect("(", f"'(' after {name.text}")
        if name.text == "region":
            region = self._take()
            if region.kind != "text" and not region.text.isdecimal():
                raise self._unexpected(region, 'a name in quotes, as in region("steel"),')
            self.expect(")", "')'")
            return Name(region_name(region.text[1:-1] if region.kind == "text" else region.text))
        arguments = [self.expression(_OR, depth)]
        while self._token.text == ",":
            self._take()
            arguments.append(self.expression(_OR, depth))
        self.expect(")", "an operator, ',' or ')'")
        least, most = _ARITY[name.text]
        if not least <= len(arguments) <= most:
            wanted = f"{least}" if least == most else f"{least} or more"
            raise _error(name, f"{name.text} has {len(arguments)} arguments", f"it takes {wanted}")
        return self._checked(call(name.text, *arguments))

    def _take(self) -> _Token:
        self._last, self._token = self._token, next(self._tokens, self._token)
        return self._last

    def _checked(self, node: Node) -> Node:
        if isinstance(node, Constant) and not math.isfinite(node.value):
            remedy = "it is undefined, or overflows the limit of 1.8e308"
            raise _error(self._token, "the constant part that ends", f"it is not finite: {remedy}")
        if isinstance(node, Call):
            self._check_depth(node.depth)
            # A chain repeats its middle operand, so nested chains would grow exponentially.
            if node.size > self._max_size:
                raise _error(self._token, "too many nested chains of comparisons", "use 'and'")
        return node

    def _check_depth(self, depth: int) -> None:
        if depth > self._max_depth:
            cause = f"nesting past the limit max_expression_depth = {self._max_depth}"
            raise _error(self._token, cause, "flatten the expression")

    def _unexpected(self, token: _Token, wanted: str) -> InvalidInput:
        found = "the end" if token.kind == "end" else repr(token.text[:100])
        return _error(token, f"expected {wanted} but found {found}")


def _for_function(name: str) -> str:
    """A similar name is other mathematics, so only another letter case is offered."""
    if name.lower() in {*_ARITY, *_SYNONYMS}:
        return f"did you mean {name.lower()!r}?"
    return f"for a product, write {name[:40]}*(...); the functions are {', '.join(sorted(_ARITY))}"


def _error(token: _Token, cause: str, remedy: str = "") -> InvalidInput:
    detail = f"{cause} at character {token.position + 1}"
    return InvalidInput("", f"{detail}; {remedy}" if remedy else detail)


def _join(level: int, operators: list[str], operands: list[Node]) -> Node:
    """One node for a run of operators of equal precedence."""
    first, rest = operands[0], list(zip(operators, operands[1:], strict=True))
    if level == _SUM:
        return call("+", first, *(call("negative", n) if sign == "-" else n for sign, n in rest))
    if level == _PRODUCT:
        numerator = call("*", first, *(node for operator, node in rest if operator == "*"))
        divisors = [node for operator, node in rest if operator == "/"]
        return call("/", numerator, call("*", *divisors)) if divisors else numerator
    if level == _COMPARISON:
        pairs = zip(operators, pairwise(operands), strict=True)
        return call("and", *(call(operator, *pair) for operator, pair in pairs))
    return call("^" if level == _POWER else operators[0], *operands)
