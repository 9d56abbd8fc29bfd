"""Arithmetic on numbers and matrices as a physicist types it, parsed without ``eval``."""

import cmath
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from xsff_qc._base._errors import InputError

MAX_MATRIX = 729
"""The most rows of a matrix that a user may give."""

_MAX_LENGTH = 1000
_MAX_DEPTH = 40
_MAX_MATRIX_POWER = 1000
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "π": " pi "})
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_CONSTANTS = {"pi": cmath.pi, "Pi": cmath.pi, "PI": cmath.pi, "e": cmath.e, "i": 1j, "j": 1j}
_FUNCTIONS = {name: getattr(cmath, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")}


def evaluate(
    text: str,
    operator: Callable[[str], Any] | None = None,
    literal: Callable[[float], float] = float,
) -> Any:
    """Return the finite complex number or matrix that ``text`` stands for.

    Args:
        operator: Gives the matrix for a name. Without it, only numbers are allowed.
        literal: Applied to each decimal number as it is read.
    """
    if len(text) > _MAX_LENGTH:
        raise InputError(f"An expression may have {_MAX_LENGTH} characters, not {len(text):,}.")
    try:
        with np.errstate(all="raise", under="ignore"):
            value = _Parser(text, operator, literal).whole()
    except ZeroDivisionError:
        reason = "it divides by zero"
    except (ArithmeticError, ValueError) as error:
        reason = str(error) if isinstance(error, InputError) else "it has no finite value"
    else:
        if np.isfinite(value).all():
            return value
        reason = "it has no finite value"
    raise InputError(f"Cannot read {text!r}: {reason.rstrip('.')}.")


def _is_matrix(value: Any) -> bool:
    return isinstance(value, np.ndarray)


def _is_decimal(token: str) -> bool:
    return bool(re.match(r"\.?[0-9]", token))


def _matched(left: Any, right: Any) -> tuple[Any, Any]:
    """Bring two values to one shape, a number standing for a multiple of the identity."""
    sizes = {len(value) for value in (left, right) if _is_matrix(value)}
    if len(sizes) > 1:
        raise InputError(f"it combines matrices of sizes {len(left)} and {len(right)}")
    if not sizes:
        return left, right
    identity = np.eye(sizes.pop())
    first, second = (v if _is_matrix(v) else v * identity for v in (left, right))
    return first, second


def _call(name: str, arguments: list[Any]) -> Any:
    matrices = [_is_matrix(argument) for argument in arguments]
    if name == "kron" and all(matrices):
        product = np.ones((1, 1))
        for matrix in arguments:
            if len(product) * len(matrix) > MAX_MATRIX:
                raise InputError(f"a matrix may have at most {MAX_MATRIX} rows")
            product = np.kron(product, matrix)
        return product
    if name == "dag" and matrices == [True]:
        return arguments[0].conj().T
    if name == "exp" and matrices == [True]:
        from scipy.linalg import expm

        return expm(arguments[0])
    if name in _FUNCTIONS and matrices == [False]:
        # Adding zero keeps sqrt(-1) off the lower side of the branch cut.
        return _FUNCTIONS[name](arguments[0] + 0j)
    raise InputError(
        f"{name}() cannot take these arguments. {', '.join(_FUNCTIONS)} take a number; "
        "exp and dag take a matrix, and kron several"
    )


class _Parser:
    """Recursive descent that computes as it reads."""

    def __init__(
        self, text: str, operator: Callable[[str], Any] | None, literal: Callable[[float], float]
    ) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text.translate(_SPELLINGS)))]
        self.operator = operator
        self.literal = literal
        self.last = ""
        self.depth = 0

    def take(self, *wanted: str) -> bool:
        found = self.tokens[-1] in wanted
        if found:
            self.last = self.tokens.pop()
        return found

    def unexpected(self) -> InputError:
        token = self.tokens[-1]
        if token == ",":
            return InputError("it has a comma. Write decimals with a point, and no separators")
        return InputError(f"{token!r} is unexpected" if token else "it ends too soon")

    def whole(self) -> Any:
        value = self.sum()
        if self.tokens[-1]:
            raise self.unexpected()
        return value

    def sum(self) -> Any:
        value = self.product()
        while self.take("+", "-"):
            adding = self.last == "+"
            left, right = _matched(value, self.product())
            value = left + right if adding else left - right
        return value

    def product(self) -> Any:
        value, divided = self.signed(), False
        while True:
            ahead = self.tokens[-1]
            implied = _is_decimal(self.last) and (ahead.isidentifier() or ahead in ("(", "√"))
            if implied and divided:
                raise InputError(f"it is unclear whether {ahead!r} is in the denominator. Use ( )")
            if not implied and not self.take("*", "/"):
                return value
            divided = self.last == "/"
            if implied and self.operator is None and self.take("I", "J"):
                right = 1j
            else:
                right = self.signed()
            if divided and _is_matrix(right):
                raise InputError("it divides by a matrix")
            if _is_matrix(value) and _is_matrix(right):
                value = np.matmul(*_matched(value, right))
            else:
                value = value / right if divided else value * right

    def signed(self) -> Any:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise InputError("it is nested too deeply")
        if self.take("+", "-"):
            value = 0 - self.signed() if self.last == "-" else self.signed()
        elif self.take("√"):
            value = _call("sqrt", [self.signed()])
        else:
            value = self.power()
        self.depth -= 1
        return value

    def power(self) -> Any:
        base = self.atom()
        if not self.take("^", "**"):
            return base
        exponent = self.signed()
        if _is_decimal(self.last) and self.tokens[-1].isidentifier():
            raise InputError("it is unclear where the exponent ends. Use ( )")
        if _is_matrix(exponent):
            raise InputError("a matrix cannot be an exponent. Use exp( )")
        if not _is_matrix(base):
            return (base + 0j) ** exponent
        if exponent not in range(_MAX_MATRIX_POWER + 1):
            raise InputError(f"a matrix takes a whole power from 0 to {_MAX_MATRIX_POWER}")
        return np.linalg.matrix_power(base, int(exponent.real))

    def closed(self, value: Any) -> Any:
        if not self.take(")"):
            raise self.unexpected()
        return value

    def atom(self) -> Any:
        token = self.tokens[-1]
        if self.take("("):
            return self.closed(self.sum())
        if _is_decimal(token):
            self.take(token)
            return complex(self.literal(float(token)))
        if not token.isidentifier():
            raise self.unexpected()
        self.take(token)
        if self.take("("):
            arguments = [self.sum()]
            while self.take(","):
                arguments.append(self.sum())
            return self.closed(_call(token.lower(), arguments))
        if token in _CONSTANTS:
            return complex(_CONSTANTS[token])
        if self.operator is None:
            raise InputError(
                f'{token!r} is not a finite number. Write one such as 0.5, "1-2i" or "pi/4"'
            )
        return self.operator(token)
