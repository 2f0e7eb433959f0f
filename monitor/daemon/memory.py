"""Keep the daemon's memory from growing with the number of its threads."""

import ctypes
import platform

_M_ARENA_MAX = -8  # from glibc's malloc.h


def share_one_heap() -> None:
    """Make all threads allocate from one heap. Call this before any of them starts.

    By default glibc gives each thread a heap of its own. Polls run on any of several threads, so
    in a dense sequence each heap grows to the size of the largest poll.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
