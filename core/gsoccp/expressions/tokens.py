"""An expression's text as a list of tokens. Positions are found again only when an error needs one."""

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
# The same for ASCII text, and twice as fast.
_ASCII_TOKEN = re.compile(rf"[-+()/^,]|\*\*?|[A-Za-z_][A-Za-z_0-9]*|{_NUMBER}|\.[*/^]|[^\t-\r\x1c- ]")

END = ""


def tokenize(text: str) -> list[str]:
    """The last token is END."""
    text = _plain(text)
    tokens = (_ASCII_TOKEN if text.isascii() else _TOKEN).findall(text)
    tokens.append(END)
    return tokens


def position(text: str, tokens: list[str], index: int) -> int:
    """Where token `index` starts, counting characters from 1. Only white space lies between tokens."""
    remaining = sum(map(len, tokens[:index])) + (tokens[index] != END)
    for word in re.finditer(r"\S+", _plain(text)):
        if (remaining := remaining - len(word[0])) <= 0:
            return word.end() + remaining + (tokens[index] == END)
    return 1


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
