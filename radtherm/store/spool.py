"""Documents that a full disk has refused, kept in order until it takes them."""

from collections import deque
from collections.abc import Callable, Sequence

from radtherm.store.journal import Document, StorageError

Callback = Callable[[str, Document], object]


class Spool:
    """A RunEngine callback before the journal. `followers` see only what the journal has taken.

    A step asks `fault()` before each move, and waits. A stock plan cannot, so it fails.
    `on_change` is told why the journal is held up, and "" when it no longer is.
    """

    def __init__(
        self, journal: Callback, followers: Sequence[Callback], on_change: Callable[[str], object]
    ) -> None:
        self._journal, self._followers, self._on_change = journal, followers, on_change
        self._held: deque[tuple[str, Document]] = deque()
        self._can_wait, self._cause = False, ""

    def __call__(self, name: str, document: Document) -> None:
        if name == "start":
            self._can_wait = "equipment" in document and "settings" in document
        self._held.append((name, document))
        if (cause := self.fault()) and not self._can_wait:
            self._held.pop()
            raise StorageError(cause)

    def fault(self) -> str:
        """Store what is held, and say why not if that fails."""
        cause = ""
        while self._held:
            try:
                self._journal(*self._held[0])
            except StorageError as error:
                cause = str(error)
                break
            except BaseException:
                self._held.popleft()  # no wait would mend it
                raise
            stored = self._held.popleft()
            for follower in self._followers:
                follower(*stored)
        if cause != self._cause:
            self._cause = cause
            self._on_change(cause)
        return cause
