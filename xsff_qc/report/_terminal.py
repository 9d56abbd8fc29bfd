"""A result, a message or an error in the terminal."""

from rich.console import Console
from rich.text import Text

from xsff_qc._result import Result


def print_message(message: str, console: Console | None = None, *, stderr: bool = False) -> None:
    """Print plain text."""
    (console or Console(stderr=stderr)).print(Text(message))


def print_error(message: str, console: Console | None = None) -> None:
    """Print an error, by default on standard error."""
    print_message(f"Error: {message}", console, stderr=True)


def print_result(result: Result, console: Console | None = None) -> None:
    """Print the verdict."""
    print_message("\n".join((result.verdict, result.summary, *result.advice)), console)
