"""Loads the shared library, or says in one sentence why it cannot and what to do."""

import ctypes
import os
import sys
import sysconfig
from pathlib import Path

_NAME = {"win32": "convexcut.dll", "darwin": "libconvexcut.dylib"}.get(sys.platform, "libconvexcut.so")


def load(abi_version: int) -> ctypes.CDLL:
    path, platform = Path(__file__).with_name(_NAME), sysconfig.get_platform()
    reinstall = "install convexcut again with this Python's pip, which picks the right wheel or builds one"
    if not path.exists():
        raise ImportError(f"convexcut has no library for this Python ({platform}) in {path.parent}; {reinstall}.")
    try:
        library = ctypes.CDLL(str(path))
    except OSError as cause:
        if _forbids_programs(path.parent):
            raise ImportError(
                f"convexcut cannot run its library, since {path.parent} is on a drive that is mounted noexec; "
                "install it in an environment on another drive."
            ) from None
        reason = " ".join(str(cause).split()).rstrip(".")
        raise ImportError(
            f"convexcut's library does not load in this Python ({platform}: {reason}); {reinstall}."
        ) from None
    library.convexcut_abi_version.restype = ctypes.c_uint32
    if (found := library.convexcut_abi_version()) != abi_version:
        raise ImportError(f"{path} has ABI version {found}, but this package needs {abi_version}; {reinstall}.")
    return library


def _forbids_programs(folder: Path) -> bool:
    return sys.platform == "linux" and bool(os.statvfs(folder).f_flag & os.ST_NOEXEC)
