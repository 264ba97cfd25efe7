"""Where the `podline` command starts. It imports little, so that it hears Ctrl-C from the first moment."""

import _thread
import signal
import sys
import threading
from types import FrameType

_INTERRUPTED = 130
_RETRY_SECONDS = 0.01


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt_between_imports)
    try:
        from podline.cli import app

        app.main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        if signal.getsignal(signal.SIGINT) is _interrupt_between_imports:
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # all is written, so a late one just ends the process


def _interrupt_between_imports(_: int, frame: FrameType | None) -> None:
    """A library that is interrupted while it is imported may swallow that, or report itself as broken."""
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt
    later = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main)
    later.daemon = True
    later.start()


if __name__ == "__main__":
    main()
