"""An expression's text as a list of tokens. Positions are found again only when an error needs one."""

import itertools
import re

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# One character for one, so that positions stay those of the user's text.
_PLAIN = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("·⋅∙×∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | {"ˆ": "^"}
)
_LETTERS = rf"[^\W{SUPERSCRIPTS}]*"
NAME = re.compile(rf"[^\W\d{SUPERSCRIPTS}]{_LETTERS}(?:[\u0300-\u036f]{_LETTERS})*")  # with combining accents
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"[-+()/^,]|{NAME.pattern}|{_NUMBER}|\*\*|\.[*/^]|⁻?[{SUPERSCRIPTS}]+|\S")

END = ""


def tokenize(text: str) -> list[str]:
    """The last token is END."""
    tokens = _TOKEN.findall(_plain(text))
    tokens.append(END)
    return tokens


def position(text: str, index: int) -> int:
    """Where token `index` starts, counting characters from 1."""
    match = next(itertools.islice(_TOKEN.finditer(_plain(text)), index, None), None)
    return (match.start() if match else len(text.rstrip())) + 1


def is_number(token: str) -> bool:
    return "0" <= token[:1] <= "9" or (token[:1] == "." and "0" <= token[1:2] <= "9")


def is_name(token: str) -> bool:
    return NAME.fullmatch(token) is not None


def _plain(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


class Fault(Exception):
    """A cause and the index of the token at fault; the parser adds the field and the position."""

    def __init__(self, cause: str, index: int) -> None:
        super().__init__(cause, index)
        self.cause = cause
        self.index = index
