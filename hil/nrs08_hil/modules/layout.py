"""Where a module keeps its points, and which requests for them it understands."""

from collections.abc import Collection
from dataclasses import dataclass

from nrs08_hil.modules import protocol
from nrs08_hil.modules.protocol import ILLEGAL_ADDRESS, ILLEGAL_VALUE, Refused, Request

_OF_REGISTERS = (3, 4, 6, 16)


@dataclass
class Bank:
    """A module's inputs, its outputs as they are written, or its outputs as they are read back."""

    functions: Collection[int]
    address: int
    count: int
    per_register: int = 16
    bank: int = 1  # a read that does not cover whole banks is refused
    holes: Collection[int] = ()
    ignores_start: bool = False  # a read is answered from point 0, wherever it asked to begin

    def names(self, request: Request) -> bool:
        """Whether the request begins among these points."""
        first = (request.address - self.address) * self._width(request)
        return request.function in self.functions and 0 <= first < self.count

    def read(self, request: Request, bits: int) -> bytes:
        numbers, width = self.numbers(request), self._width(request)
        if numbers.start % self.bank or (numbers.stop % self.bank and numbers.stop < self.count):
            raise Refused(ILLEGAL_ADDRESS)
        bits >>= 0 if self.ignores_start else numbers.start
        if request.function not in _OF_REGISTERS:
            return protocol.bits_reply(request, bits)
        return protocol.words_reply(
            request, [bits >> width * n & (1 << width) - 1 for n in range(request.quantity)]
        )

    def levels(self, request: Request) -> dict[int, bool]:
        """What a write asks for."""
        numbers, width = self.numbers(request), self._width(request)
        if request.function == 5 and request.values[0] not in (0, protocol.COIL_ON):
            raise Refused(ILLEGAL_VALUE)
        values = request.values
        if width > 1:
            values = tuple(word >> bit & 1 for word in values for bit in range(width))
        return {number: bool(value) for number, value in zip(numbers, values, strict=False)}

    def _width(self, request: Request) -> int:
        return self.per_register if request.function in _OF_REGISTERS else 1

    def numbers(self, request: Request) -> range:
        width = self._width(request)
        first = (request.address - self.address) * width
        stop = first + request.quantity * width
        has_hole = self.holes and width == 1 and any(first <= n < stop for n in self.holes)
        if first < 0 or stop - width >= self.count or has_hole:
            raise Refused(ILLEGAL_ADDRESS)
        return range(first, min(stop, self.count))
