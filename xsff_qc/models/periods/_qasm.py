"""OpenQASM 2 and 3. Qiskit parses them, once the text is known to be small and self-contained."""

import contextlib
import io
import re
from itertools import accumulate
from typing import TYPE_CHECKING

from xsff_qc._base import FilePath, InputError, read_text
from xsff_qc.models.periods._period import MAX_GATES, MAX_UNITARY_QUBITS
from xsff_qc.models.periods._read import MAX_INSTRUCTIONS, MAX_NESTING, too_many_gates

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_BYTES = 2 << 20
MAX_DECLARED = 10_000
"""The most qubits, and the most bits, that a file may declare. Idle ones count."""

_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".oq2", ".oq3")
_LIBRARIES = {2: "qelib1.inc", 3: "stdgates.inc"}
_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_STATEMENT = re.compile(r"[^;{}\s][^;{}]*|[{}]")
_NAME = r"[^\W\d]\w*"
_CONTROL_FLOW = {"if", "else", "for", "while", "switch", "box", "def", "defcal", "cal"}
_MAX_SIGNS = 200  # in one statement; the parser of OpenQASM 3 is slow on more
_PER_CONTROL = 20  # gates that a control may turn each gate into


def is_qasm_file(path: FilePath) -> bool:
    """Tell a circuit's file from a protocol's, by its suffix or else by its first statement."""
    if str(path).lower().endswith((*_SUFFIXES, ".toml")):
        return not str(path).lower().endswith(".toml")
    try:
        return is_qasm_text(read_text(path, max_bytes=MAX_BYTES, comments="//"))
    except InputError:
        return False


def is_qasm_text(text: str) -> bool:
    """Tell a program from the name of a file."""
    return bool(re.match(r'\s*(OPENQASM\s+\d|include\s*")', _without_comments(text)))


def read_qasm(text: str) -> "QuantumCircuit":
    """Return the circuit of a program. With no version stated, only qelib1 makes it 2."""
    if len(text) > MAX_BYTES:
        raise InputError(f"A program may have {MAX_BYTES:,} characters, not {len(text):,}.")
    text = _without_comments(text).translate({0xA0: " ", 0x2212: "-", 0x201C: '"', 0x201D: '"'})
    if not text.strip():
        raise InputError("It is empty. Write one period in OpenQASM 2 or 3.")
    stated = re.match(r"\s*OPENQASM\s+(\d{1,3})", text)
    version = int(stated[1]) if stated else 2 if _LIBRARIES[2] in text else 3
    if version not in _LIBRARIES:
        raise InputError(f"It is OpenQASM {version}. Versions 2 and 3 can be read.")
    defined = _Survey(version).read(text)
    try:
        return _load_2(text, defined) if version == 2 else _load_3(text)
    except RecursionError:
        raise InputError("An expression is nested too deeply to be read.") from None


def _without_comments(text: str) -> str:
    """Keep the line numbers, and the columns."""
    return _COMMENT.sub(lambda found: found[1] or re.sub(r"[^\n]", " ", found[0]), text)


def _load_2(text: str, defined: set[str]) -> "QuantumCircuit":
    from qiskit import qasm2

    # Qiskit's additions to qelib1 would silently replace the file's own gates of those names.
    known = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in defined]
    if not re.search(r"\bopaque\s+delay\b", text):
        known = [gate for gate in known if gate.name != "delay"]
    try:
        return qasm2.loads(text, include_path=(), custom_instructions=known)
    except qasm2.QASM2Error as error:
        reason = re.sub(r"<input>:(\d+),\d+: ", r"line \1: ", error.message)
        raise InputError(f"It is not valid OpenQASM 2: {reason.rstrip('.')}.") from None


def _load_3(text: str) -> "QuantumCircuit":
    import qiskit_qasm3_import

    printed = io.StringIO()  # the parser prints its syntax errors
    try:
        with contextlib.redirect_stderr(printed):
            return qiskit_qasm3_import.parse(_with_sorted_arguments(text))
    except RecursionError:
        raise
    except Exception as error:  # the parser and the importer have no common class
        reason = printed.getvalue().partition("\n")[0] or str(error) or _syntax_error(error)
        reason = re.sub(r"^(?:line |L)?(\d+)[,:]C?\d+:? ", r"line \1: ", reason)[:200]
        raise InputError(f"Cannot read it as OpenQASM 3: {reason.rstrip('.')}.") from None


def _syntax_error(error: BaseException) -> str:
    causes = getattr(error.__cause__, "args", ())
    if token := getattr(causes[0] if causes else None, "offendingToken", None):
        return f"line {token.line}: {token.text!r} is unexpected"
    return "it has a syntax error"


def _with_sorted_arguments(text: str) -> str:
    """Rename each gate's arguments, which Qiskit's importer 0.6 binds in alphabetical order."""

    def renamed(gate: re.Match[str]) -> str:
        names = {name: f"_{k:05}_{name}" for k, name in enumerate(re.findall(_NAME, gate[2]))}
        rest = re.sub(rf"(?<![\w.]){_NAME}", lambda word: names.get(word[0], word[0]), gate[3])
        return f"{gate[1]}({', '.join(names.values())}){rest}"

    return re.sub(rf"\b(gate\s+{_NAME}\s*)\(([\w\s,]*)\)([^{{}};]*\{{[^{{}}]*\}})", renamed, text)


class _Survey:
    """Bounds the size of a program from its text, and refuses what a period cannot hold."""

    def __init__(self, version: int) -> None:
        self._version = version
        self._gates: dict[str, tuple[int, int]] = {}  # each one's size written out, and its depth
        self._registers: dict[str, int] = {}
        self._declared = {"qubits": 0, "bits": 0}

    def read(self, text: str) -> set[str]:
        """Return the names of the gates that the program defines."""
        inside, size, depth, total, applied = "", 0, 0, 0, 0
        for statement in _STATEMENT.finditer(text):
            try:
                if opened := re.match(rf"gate\s+({_NAME})", statement[0]):
                    inside, size, depth = opened[1], 1, 0
                elif statement[0] == "}" and inside:
                    self._gates[inside], inside = (size, depth + 1), ""
                elif cost := self._statement(statement[0].strip()):
                    size, depth, total = size + cost[0], max(depth, cost[1]), total + cost[0]
                    applied += not inside and not re.search(r"measure|barrier", statement[0])
                    # Definitions count even if unused, since the importer writes them out.
                    if total > MAX_INSTRUCTIONS or applied > MAX_GATES:
                        raise too_many_gates()
                    if cost[1] >= MAX_NESTING:
                        raise InputError(f"Gate definitions nest more than {MAX_NESTING} deep.")
            except InputError as error:
                line = text.count("\n", 0, statement.start()) + 1
                raise InputError(f"Line {line}: {error}") from None
        return set(self._gates)

    def _statement(self, text: str) -> tuple[int, int] | None:
        """Return how many instructions a statement stands for, and how deep they nest."""
        word = (re.findall(rf"^{_NAME}", text) or [""])[0]
        if word in _CONTROL_FLOW and (self._version == 3 or word == "if"):
            raise InputError(f"{word!r} is control flow, which a period cannot hold. Write it out.")
        depths = accumulate(1 if mark == "(" else -1 for mark in re.findall("[()]", text))
        if max(depths, default=0) > MAX_NESTING or len(re.findall("[-+*/^~!]", text)) > _MAX_SIGNS:
            raise InputError("An expression is too long, or nested too deeply, to be read.")
        if word == "reset":
            raise InputError("A reset is not unitary, and a period must be. Take it out.")
        if word == "include" and text[7:].strip(" \t\n\"'") != _LIBRARIES[self._version]:
            raise InputError(
                f"{text[:80]}: Only {_LIBRARIES[self._version]} is included in OpenQASM "
                f"{self._version}. Paste the other file's gates into this one."
            )
        if word in ("qreg", "creg") or (word in ("qubit", "bit") and self._version == 3):
            self._declare(text, "qubits" if word[0] == "q" else "bits")
        if any(len(n) > 9 or int(n) >= MAX_DECLARED for n in re.findall(r"\$([0-9]+)", text)):
            raise InputError(f"Physical qubits are numbered below {MAX_DECLARED:,}.")
        if word in ("", "OPENQASM", "include", "qreg", "creg", "qubit", "bit", "input", "opaque"):
            return None
        return self._application(text)

    def _declare(self, text: str, kind: str) -> None:
        written = (re.findall(r"\[([^\]]*)\]", text.partition("=")[0]) or ["1"])[0].strip()
        if not re.fullmatch("[0-9]+", written):
            raise InputError(f"Give a register's size as a plain number, not {written[:20]!r}.")
        self._declared[kind] += (size := int(written[:12]))
        if self._declared[kind] > MAX_DECLARED:
            raise InputError(f"It declares more than {MAX_DECLARED:,} {kind}, which is the limit.")
        self._registers[re.findall(_NAME, text.partition("=")[0])[-1]] = size

    def _application(self, text: str) -> tuple[int, int]:
        *modifiers, call = text.split("@")
        if alias := re.match(rf"let\s+({_NAME})", call):
            self._registers[alias[1]] = self._declared["qubits"]
            return 1 + self._declared["qubits"] * call.count("++"), 0
        name, *_ = re.findall(_NAME, call) or [""]
        size, depth = self._gates.get(name, (1, 0))
        for modifier in modifiers:
            if counted := re.match(r"\s*(?:neg)?ctrl\s*(?:\(([^)]*)\))?", modifier):
                written = (counted[1] or "1").strip()
                controls = int(written) if re.fullmatch("[0-9]{1,4}", written) else MAX_GATES
                size *= _PER_CONTROL * controls**2
            elif "pow" in modifier and call.rpartition(")")[2].count(",") >= MAX_UNITARY_QUBITS:
                raise InputError(f"pow takes gates on up to {MAX_UNITARY_QUBITS} qubits.")
        whole = re.findall(rf"({_NAME})\b(?!\s*\[\s*\d+\s*\])", call.rpartition(")")[2])
        copies = max((self._registers.get(each, 1) for each in whole), default=1)
        return size * (1 if name == "barrier" else copies), depth
