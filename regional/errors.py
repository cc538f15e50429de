"""The error for input that the user can mend, and the warning that goes with an answer."""

from dataclasses import dataclass


class InputError(ValueError):
    """The input cannot give an answer. The message names the cause and the mend."""


@dataclass(frozen=True)
class Caution:
    """A reason to trust an answer less: a stable code for programs and a sentence for people."""

    code: str
    message: str
