"""Keeps the daemon's memory small. Only glibc has these calls; elsewhere they are left out."""

import ctypes
import gc

_M_ARENA_MAX = -8  # from malloc.h


def share_one_heap() -> None:
    """Call it before any thread starts.

    A heap for each thread costs over 0.5 MB, and gains nothing while they take turns in Python.
    """
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(_M_ARENA_MAX, 1)


def shed_start_up() -> None:
    """Give back the memory that starting took, and spare what remains from later collections."""
    gc.collect()
    gc.freeze()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
