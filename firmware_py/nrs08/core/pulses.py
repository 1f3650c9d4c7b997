"""Finds a sensor that has grown slow, and so stretches every lamp test into what would pass for an opening.

It shows harmlessly at red. One long pulse is no finding, since a lost reading can join two tests.
"""


class Pulses:
    """Those of one lamp that begin and end within a red."""

    __slots__ = ("is_long", "was_long", "was_out")

    def __init__(self) -> None:
        self.was_long = False  # the last whole one, however long ago
        self.interrupt()

    def interrupt(self) -> None:
        self.was_out = False  # since red came
        self.is_long: bool | None = None  # None between pulses

    def take(self, is_red: bool, is_lit: bool, is_long: bool) -> bool:
        """Whether a second long one in a row has just ended."""
        is_second = False
        if not is_red:
            self.interrupt()
        elif is_lit:
            self.is_long = is_long if self.was_out else None
        else:
            if self.is_long is not None:
                is_second, self.was_long = self.was_long and self.is_long, self.is_long
            self.was_out, self.is_long = True, None
        return is_second
