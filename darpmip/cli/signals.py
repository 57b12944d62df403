"""Makes SIGTERM (a request to terminate) and SIGHUP (the loss of the terminal) act like Ctrl-C.

A solve that is stopped in either way therefore still saves its best plan.
"""

import os
import signal
from types import FrameType

from darpmip.cli.options import INTERRUPTED

SIGNAL_STATUS_BASE = 128  # by convention, the exit status is this plus the signal's number
STDOUT, STDERR = 1, 2


class TerminationHandler:
    """A TerminationHandler passes SIGTERM and SIGHUP on to the current handler of Ctrl-C.

    Creating one installs it. `exit_status` is the status with which to end an interrupted command.
    """

    def __init__(self) -> None:
        self.exit_status = INTERRUPTED
        for name in ("SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)  # Windows has no SIGHUP
            # A signal that is being ignored, as under nohup, stays ignored.
            if number and signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, self._interrupt)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.exit_status != INTERRUPTED:
            return  # SIGHUP often comes twice, and the second must not stop the plan being saved
        self.exit_status = SIGNAL_STATUS_BASE + number
        if number != signal.SIGTERM:
            _discard_output_to_lost_terminal()
        on_ctrl_c = signal.getsignal(signal.SIGINT)
        if not callable(on_ctrl_c):
            on_ctrl_c = signal.default_int_handler
        on_ctrl_c(signal.SIGINT, frame)


def _discard_output_to_lost_terminal() -> None:
    """Send standard output and error to the null device if they can no longer be written."""
    for stream in (STDOUT, STDERR):
        try:
            os.write(stream, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
