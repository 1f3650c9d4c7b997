"""Joins the store to the controller, in the one thread of this package that waits for a disk.

Each sound look at the disk permits the bars until `HUNG_MS` later, so one that fails or hangs gives none.
An order is answered once it is on the disk, and nothing that it ends gives a bar before then.
A box that is not accepted gives no bar either, except to the indicators that commissioning is testing.
"""

from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress

from nrs08.cause import Cause, because
from nrs08.core import Fault
from nrs08.core.negation import LATCHES
from nrs08.core.values import NEVER
from nrs08.vital.controller import Controller
from nrs08.vital.events import IsolationChanged, Tell
from nrs08.vital.host import Host
from nrs08.vital.store.entries import ISOLATED, RESTORED, Acceptance, Entry, Mark, Note
from nrs08.vital.store.orders import Action, Answer, Order
from nrs08.vital.store.store import Store, StoreFault, StoreLost

PERIOD_MS = 500  # between two looks at the disk, unless a latch or an order comes
HUNG_MS = 3000  # without a look


class Keeper:
    def __init__(self, store: Store, controller: Controller, host: Host, tell: Tell) -> None:
        self.waker = host.waker()
        self.acceptance: Acceptance | None = None  # for another thread; from the first turn
        self._store, self._controller, self._host, self._tell = store, controller, host, tell
        self._orders: deque[Order] = deque()
        self._test: Order | None = None  # the latest
        self._fault: Cause | None = None
        self._looked_ms = host.now_ms()
        self._told: set[Entry] = set()  # latches to the controller, isolations to the observers

    def fault(self) -> Cause | None:
        """For another thread: why the disk may not hold what the store does."""
        return because("store_hung") if self._host.now_ms() - self._looked_ms >= HUNG_MS else self._fault

    def order(self, order: Order) -> None:
        """For another thread, which then watches for its `answer`."""
        self._orders.append(order)
        self.waker.wake()

    def run(self, is_over: Callable[[], bool]) -> None:
        while not is_over():
            self.waker.wait(self._looked_ms + PERIOD_MS)
            self.turn()
        self.turn()

    def turn(self) -> None:
        while self._orders:
            order = self._orders.popleft()
            if self._host.now_ms() < order.until_ms:
                order.answer = self._attempt(order)
        self._attempt(None)

    def _attempt(self, order: Order | None) -> Answer:
        try:
            answer, self._fault = self._keep(order), None
        except StoreFault as fault:
            answer, self._fault = Answer(fault.cause), fault.cause
        self._withhold()
        return answer

    def _keep(self, order: Order | None) -> Answer:
        store, utc_ms, answer = self._store, self._host.utc_ms(), Answer()
        try:
            store.open()
        except StoreLost:
            if not (order and order.action is Action.RESET):
                raise
            store.begin_anew(utc_ms, Note(by=order.by, reason=order.reason))
            answer, order = Answer(because("store_begun_anew")), None
        self._exchange_latches(utc_ms)
        if order and order.action is Action.TEST:
            self._test, order = order, None
        if order is None:
            store.write()
            self._exchange_latches(utc_ms)  # it may have taken some in
            return answer
        if order.action is Action.RESTORE:
            return Answer(names=tuple(store.restore(order.targets, utc_ms, order.by)))
        if order.action is Action.RESET:
            return self._reset(order.targets.values(), utc_ms)
        if order.action is Action.ACCEPT:
            store.accept(utc_ms, Note(by=order.by, reason=order.reason))
            return answer
        store.isolate(order.targets, utc_ms, Note(by=order.by, reason=order.reason))
        self._withhold()  # before the write, which may be slow
        unnoted = () if store.write() else tuple(order.targets)
        if all(any(map(target.fits, store.marks.values())) for target in order.targets.values()):
            return Answer(names=unnoted)
        return Answer(because("not_in_service"))  # the station file is newer than the service

    def _reset(self, targets: Collection[Mark], utc_ms: int) -> Answer:
        store = self._store
        names = {name for name, mark in store.marks.items() if not targets or any(map(mark.fits, targets))}
        resettable = {name: each for name, each in self._controller.resettable().items() if name in names}
        ending = [entry for name in resettable for entry in store.held(store.marks[name])]
        ending += [] if targets else store.orphans()
        store.end_and_write([entry for entry in ending if entry.kind in LATCHES])
        self._controller.reset(resettable)
        self._exchange_latches(utc_ms)  # a cause may have come back meanwhile
        with suppress(StoreFault):  # the reset stands, and the look that follows finds the fault
            store.write()
        return Answer(names=tuple(sorted(names.intersection(self._controller.latches()))))

    def _exchange_latches(self, utc_ms: int) -> None:
        """Each gets the latches that only the other has. Only `e1_stuck` ends without a reset."""
        store, controller = self._store, self._controller
        names = {mark: name for name, mark in store.marks.items()}
        stored: dict[str, frozenset[Fault]] = {}
        for kind, *_, mark in sorted(store.entries.keys() - self._told):
            if kind in LATCHES and mark in names:
                stored[names[mark]] = stored.get(names[mark], frozenset()) | {Fault(kind)}
        controller.latch(stored)
        latches = controller.latches()
        for name, faults in latches.items():
            for fault in sorted(faults - {entry.kind for entry in store.held(store.marks[name])}):
                store.add(fault, store.marks[name], utc_ms, Note(name))
        held = [entry for entry in store.entries if entry.kind in LATCHES and entry.mark in names]
        store.end(
            [e for e in held if e.kind == Fault.E1_STUCK and e.kind not in latches.get(names[e.mark], ())]
        )
        self._told.update(held)

    def _withhold(self) -> None:
        marks = {entry.mark for entry in self._store.entries if entry.kind == ISOLATED}
        isolated = {name for name, mark in self._store.marks.items() if mark in marks}
        self._tell_isolations(isolated)
        self.acceptance, test = self._store.acceptance(), self._test
        tested = test.targets if test and self._host.now_ms() < test.until_ms else ()
        unaccepted = () if self.acceptance.is_given else self._store.marks.keys() - tested
        self._looked_ms = self._host.now_ms()
        until_ms = NEVER if self._fault else self._looked_ms + HUNG_MS
        self._controller.withhold(isolated, unaccepted, sound_until_ms=until_ms)

    def _tell_isolations(self, isolated: set[str]) -> None:
        """One that has been restored is kept only until it is told."""
        store = self._store
        now_ms = self._host.now_ms()
        offset_ms = now_ms - self._host.utc_ms()
        for entry in sorted(store.entries.keys() - self._told, key=lambda each: (each.since_ms, each)):
            _, by, reason, until_ms = store.entries[entry]
            for name in [name for name, mark in store.marks.items() if mark == entry.mark]:
                if entry.kind in (ISOLATED, RESTORED) and entry._replace(kind=ISOLATED) not in self._told:
                    self._tell(IsolationChanged(now_ms, name, True, reason, by, entry.since_ms + offset_ms))
                    self._told.add(entry._replace(kind=ISOLATED))
                if entry.kind == RESTORED and name not in isolated:
                    ended_ms = max(until_ms, entry.since_ms) + offset_ms
                    self._tell(IsolationChanged(now_ms, name, False, reason, by, ended_ms))
        store.end([entry for entry in store.entries if entry.kind == RESTORED])
        self._told &= store.entries.keys()
