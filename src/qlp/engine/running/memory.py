"""This module finds how much memory is available, so that work that cannot fit is refused."""

import sys
from pathlib import Path

from qlp.errors import QlpError

# Work of up to this size is assumed to fit, which spares small jobs the import of psutil.
_ALWAYS_FITS_BYTES = 1e8
# Where Linux gives a container's memory limit, in versions 2 and 1 of control groups.
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """The bytes that this process may still take: the least of what each limit leaves."""
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    for path in map(Path, _CGROUP_LIMITS):
        if path.exists() and (limit := path.read_text().strip()).isdigit():
            room.append(int(limit) - used.rss)
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            room.append(address_space - used.vms)
    return int(max(0, min(room)))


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
