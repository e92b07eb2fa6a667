"""Settings for a process that does nothing but train. Commands apply them; importing never does."""

import ctypes
import gc
import platform

import torch

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def tune_process() -> None:
    """Call once, after the imports and before the first tensor operation."""
    # Adam's moments of dead ReLU units decay into denormal numbers, on which many CPUs crawl.
    torch.set_flush_denormal(True)
    # The collector need not walk the libraries' long-lived objects again and again.
    gc.freeze()
    if platform.libc_ver()[0] == "glibc":
        # Keep freed memory: otherwise every step maps and faults in its large gradients afresh.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, 2**30)
