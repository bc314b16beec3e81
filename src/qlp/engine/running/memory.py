"""This module finds how much memory is available, so that work that cannot fit is refused."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qlp.errors import QlpError

# Work of up to this size is assumed to fit, which spares small jobs the import of psutil.
_ALWAYS_FITS_BYTES = 1e8
# Where Linux lists the control groups of this process, and where it mounts all groups.
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The number of the setting for the most heaps that threads may have, from glibc's malloc.h.
_M_ARENA_MAX = -8


def available_memory() -> int:
    """The bytes that this process may still take: the least of what each limit leaves."""
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in _cgroup_limits()]
    if (address_space := address_space_limit()) is not None:
        room.append(address_space - used.vms)
    return int(max(0, min(room)))


def address_space_limit() -> int | None:
    """The bytes that ``ulimit -v`` allows, if it is set."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def spare_address_space() -> None:
    """Under ``ulimit -v``, keep libraries from reserving addresses that they may never use.

    Arrow's own allocator reserves a gigabyte at once, and the C library 64 MB for each thread. This
    changes the whole process, so only the command calls it, before Arrow is imported.
    """
    if address_space_limit() is None:
        return
    import ctypes

    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with suppress(AttributeError, OSError):  # Only the GNU C library has this setting.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def is_out_of_memory(error: Exception) -> bool:
    """Whether an error means that memory ran out.

    Under ``ulimit -v``, that may also show as a thread or a library for which there is no room.
    """
    signs = ("can't start new thread", "failed to map segment", "Cannot allocate memory")
    has_sign = any(sign in str(error) for sign in signs)
    return isinstance(error, MemoryError) or (has_sign and address_space_limit() is not None)


def out_of_memory_message() -> str:
    """What to tell a user whose command ran out of memory, at whatever stage."""
    advice = "a smaller network, fewer results or fewer `threads` need less."
    if (limit := address_space_limit()) is None:
        return f"Out of memory. Use a larger machine; {advice}"
    return f"Out of memory: ulimit -v allows {format_bytes(limit)}. Raise that limit; {advice}"


def _cgroup_limits() -> Iterator[int]:
    """The memory limits of this process's control group and of all those that hold it.

    A container's limit is at the root. A scheduler such as SLURM sets one on the job's group, and
    runs the process in a group below that.
    """
    groups = {"": "/", "memory": "/"}
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    # Version 2 has one tree for all controllers, and version 1 has a tree for each.
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # The file is absent, or it says "max".
                yield int((_CGROUP_ROOT / controller / folder / name).read_text())


def require_memory(size: float, what: str) -> None:
    """Refuse work that needs more memory than is available."""
    if size > _ALWAYS_FITS_BYTES and size > (available := available_memory()):
        raise QlpError(
            f"{what} needs about {format_bytes(size)} of memory, and {format_bytes(available)} "
            "is available. Ask for fewer results or fewer `threads`, or use a larger machine."
        )


def format_bytes(size: float) -> str:
    """A size as people read it.

    >>> format_bytes(2.5e9), format_bytes(3e7)
    ('2.5 GB', '30 MB')
    """
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size, 1e6) / 1e6:.0f} MB"
