"""Finds a channel that has drifted, and so takes lamp tests for openings. That shows harmlessly at red."""


class Pulses:
    """Those of one input that begin and end while it is watched."""

    __slots__ = ("has_erred", "is_wrong", "was_off")

    def __init__(self) -> None:
        self.has_erred = False  # once is no finding, since a lost reading can join two tests
        self.was_off = False  # since the watch began
        self.is_wrong: bool | None = None  # None between pulses

    def take(
        self, is_watched: bool, is_on: bool, is_wrong: bool = True, erred_long_ago: bool = False
    ) -> bool:
        """Whether a second wrong one has just ended. Each is judged at its last sample.

        A sound one makes up for the first, but only long after it. Wrong ones that come
        more often could hide an RSA that sticks, however many sound ones lie between.
        """
        if is_watched and is_on:
            self.is_wrong = is_wrong if self.was_off else None
            return False
        is_second = False
        if is_watched and self.is_wrong is not None:
            is_second = self.is_wrong and self.has_erred
            self.has_erred = self.is_wrong or (self.has_erred and not erred_long_ago)
        self.was_off, self.is_wrong = is_watched, None
        return is_second
