"""The program's entry: a subcommand, or else the window."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psiviewer.opening._request import Request


def _open_window(request: "Request", demo: bool) -> int:
    from psiviewer.gui._application import run

    return run(request, demo)


def _main(arguments: Sequence[str] | None = None) -> int:
    # Chunks are analysed side by side, so more threads inside numpy would only compete with them.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")

    pausing = gc.isenabled() and "psiviewer.cli._parser" not in sys.modules
    if pausing:  # loading makes many objects and no garbage, so they need never be searched
        gc.disable()
    try:
        from psiviewer.cli._parser import run
    except KeyboardInterrupt:
        return 130
    finally:
        if pausing:
            gc.freeze()
            gc.enable()
    return run(list(sys.argv[1:] if arguments is None else arguments), _open_window)


if __name__ == "__main__":
    if getattr(
        sys, "frozen", False
    ):  # in the self-contained application, `batch` starts its workers through this
        import multiprocessing

        multiprocessing.freeze_support()
    sys.exit(_main())
