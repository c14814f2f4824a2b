"""Runs in the background, so that no page waits for the store's lock."""

import logging
import threading
from collections.abc import Callable

from connectors.inbox import InboxError
from connectors.store import StoreError
from flows.errors import ServiceError

log = logging.getLogger("welltrace")


class Runner:
    """Changes made during a run are all taken up by one more."""

    def __init__(self, run: Callable[[], object]) -> None:
        self._run = run
        self._state = threading.Condition()
        self._wanted = False
        self.busy = False
        self.error: str | None = None  # why the last run could not be made

    def ask(self) -> None:
        with self._state:
            self._wanted = True
            if not self.busy:
                self.busy = True
                threading.Thread(target=self._work, daemon=True).start()

    def wait(self) -> None:
        with self._state:
            self._state.wait_for(lambda: not self.busy)

    def _work(self) -> None:
        while self._take():
            try:
                self._run()
                self.error = None
            except (InboxError, StoreError, ServiceError) as error:
                self.error = str(error)
            except Exception as error:
                log.debug("the run failed", exc_info=True)
                self.error = f"welltrace failed ({error!r}); please report this."

    def _take(self) -> bool:
        with self._state:
            self.busy, self._wanted = self._wanted, False
            self._state.notify_all()
            return self.busy
