"""A Windows job object: when its handle closes, also because QGIS died, a worker and all that it started are killed."""

from __future__ import annotations

import ctypes
import struct
import sys
from typing import Any

EXTENDED_LIMITS, KILL_ON_CLOSE = 9, 0x2000
SET_QUOTA_AND_TERMINATE = 0x0101
LAYOUT = "@qqINNINII6QNNNN"  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, whose third field holds the flags


def _kernel() -> Any:
    kernel = getattr(ctypes, "WinDLL")("kernel32")  # noqa: B009 (it exists only on Windows)
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
    return kernel


def holding(pid: int) -> Any:
    """Returns the handle of a new job that holds this process; None on other systems, or if Windows refuses."""
    if not sys.platform.startswith("win"):
        return None
    kernel, limits = _kernel(), struct.pack(LAYOUT, 0, 0, KILL_ON_CLOSE, *[0] * 16)
    job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
    process = ctypes.c_void_p(kernel.OpenProcess(SET_QUOTA_AND_TERMINATE, False, pid))
    held = kernel.SetInformationJobObject(job, EXTENDED_LIMITS, limits, len(limits))
    held = held and kernel.AssignProcessToJobObject(job, process)
    close(process)
    if not held:
        close(job)
    return job if held else None


def close(handle: Any) -> None:
    _kernel().CloseHandle(handle)
