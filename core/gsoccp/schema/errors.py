"""Bad input raises one of these; a failure to converge is a result, never an exception."""


class InvalidInput(ValueError):
    """`field` is a path such as `problem.F[2]`, and `position` counts characters in that expression from 1."""

    def __init__(self, cause: str, field: str = "", position: int | None = None) -> None:
        super().__init__(cause, field, position)
        self.cause = cause
        self.field = field
        self.position = position

    def __str__(self) -> str:
        place = self.field if self.position is None else f"{self.field}, position {self.position}"
        return f"{place}: {self.cause}" if place else self.cause


class NotJson(InvalidInput):
    """The text is not JSON at all."""


class TooLarge(InvalidInput):
    """A body or a file is past its size limit."""
