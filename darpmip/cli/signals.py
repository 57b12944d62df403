"""Makes a request to terminate, and the loss of the terminal, act like Ctrl-C."""

import os
import signal
from types import FrameType

from darpmip.cli.options import INTERRUPTED


class Signals:
    def __init__(self) -> None:
        self.status = INTERRUPTED
        for name in ("SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._interrupt)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.status != INTERRUPTED:  # a hang-up often comes twice, and must not cut saving short
            return
        self.status = 128 + number
        if number != signal.SIGTERM:
            _mute_lost_terminal()
        on_ctrl_c = signal.getsignal(signal.SIGINT)
        (on_ctrl_c if callable(on_ctrl_c) else signal.default_int_handler)(signal.SIGINT, frame)


def _mute_lost_terminal() -> None:
    """Writing to it would fail."""
    for stream in (1, 2):
        try:
            os.write(stream, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
