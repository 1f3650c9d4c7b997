"""Copies of a running controller. `copy.deepcopy` takes longer than the scans that a copy saves."""

import io
import pickle
import threading
from enum import Enum
from functools import _lru_cache_wrapper, lru_cache
from types import FunctionType, MappingProxyType
from typing import Any, Generic, TypeVar, cast

_T = TypeVar("_T")
_LOCK = type(threading.Lock())


class Copy(Generic[_T]):
    """An object as it is now. What cannot change is shared, and what cannot be copied raises."""

    def __init__(self, original: _T) -> None:
        self._file, self._shared = io.BytesIO(), list[object]()
        _Writer(self._file, self._shared).dump(original)

    def made(self) -> _T:
        self._file.seek(0)
        return cast(_T, _Reader(self._file, self._shared).load())


class _Writer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, shared: list[object]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._shared = shared

    def reducer_override(self, each: Any) -> Any:
        if each is _shared:
            return NotImplemented
        is_frozen = getattr(getattr(each, "__dataclass_params__", None), "frozen", False)
        is_function = isinstance(each, FunctionType) and not each.__closure__
        if is_frozen or is_function or isinstance(each, type | Enum | MappingProxyType):
            self._shared.append(each)
            return _shared, (len(self._shared) - 1,)
        if isinstance(each, _LOCK):
            return _lock, (each.locked(),)
        if isinstance(each, _lru_cache_wrapper):
            return _cached, (each.__wrapped__,)
        return NotImplemented


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: list[object]) -> None:
        super().__init__(file)
        self._shared = shared

    def find_class(self, module: str, name: str) -> Any:
        return self._shared.__getitem__ if name == _shared.__name__ else super().find_class(module, name)


def _shared(_index: int) -> None:
    """Stands for the reader's list."""


def _lock(is_held: bool) -> object:
    lock = threading.Lock()
    if is_held:
        lock.acquire()
    return lock


def _cached(function: Any) -> object:
    return lru_cache(function)
