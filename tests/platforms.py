"""Where systems differ, for the tests."""

import ctypes
import os
import shlex
import sys

import pytest

_UNDER_WINE = os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version")

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
needs_complex_exp = pytest.mark.skipif(
    _UNDER_WINE, reason="Wine 8 aborts on the exponential of a complex number"
)


def arguments_in(command):
    """As this system would split them."""
    if os.name != "nt":
        return shlex.split(command)
    split, count = ctypes.windll.shell32.CommandLineToArgvW, ctypes.c_int()
    split.restype = ctypes.POINTER(ctypes.c_wchar_p)
    return split(command, ctypes.byref(count))[: count.value]
