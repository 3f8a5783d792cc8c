"""Solver options, as AMPL's `gsoccp_options` and Pyomo's arguments give them."""

import re

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.wording import quote

# `name=value`, `name = value` or `name value`; a value may be quoted.
_OPTION = re.compile(r"""\s*+([\w.-]++)(?:\s*+=\s*+|\s++)("[^"]*"|'[^']*'|\S++)""")


def read_options(variable: str, arguments: list[str]) -> dict[str, str]:
    """Arguments win over the variable. One that holds `=` is a whole option, whatever its spaces and quotes."""
    whole = dict(argument.split("=", 1) for argument in arguments if re.match(r"[\w.-]+=.", argument))
    # Pyomo repeats its arguments in the variable, without escaping their quotes.
    for name, value in whole.items():
        variable = variable.replace(f'{name}="{value}"', "")
    loose = " ".join(argument for argument in arguments if not re.match(r"[\w.-]+=.", argument))
    given = [*_pairs(variable, "gsoccp_options"), *_pairs(loose, "arguments"), *whole.items()]
    options = {name.lower().replace("-", "_"): value for name, value in given}
    options.pop("wantsol", None)  # every AMPL solver takes it, and tools pass it unasked
    return options


def _pairs(text: str, field: str) -> list[tuple[str, str]]:
    pairs, position, text = [], 0, text.strip()
    while position < len(text):
        if (match := _OPTION.match(text, position)) is None:
            raise InvalidInput(f"expected name=value, got {quote(text[position:].strip())}", field)
        value, position = match[2], match.end()
        pairs.append((match[1], value[1:-1] if value[0] == value[-1] in "\"'" else value))
    return pairs
