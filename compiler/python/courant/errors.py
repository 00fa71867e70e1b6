"""What Courant raises."""


class Error(Exception):
    """`line` and `column` count from 1, and are 0 for an error without a place."""

    def __init__(self, message: str, file: str = "", line: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.file = file
        self.line = line
        self.column = column


class InputError(Error, ValueError):
    """Something is wrong with a scheme, a setting or a data file."""


class RunError(Error, ArithmeticError):
    """A value is not finite, a system is singular, or an iteration does not converge."""


class RunWarning(UserWarning):
    """A run goes on, although its step is unstable, say."""
