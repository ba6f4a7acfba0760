# SPDX-License-Identifier: GPL-2.0
"""A cable on which QEMU's PL011 never has to wait.

When its character device is full, the PL011 waits with the whole emulator locked. The port at the
far end of its cable is in the same emulator, so nothing would ever read, and the guest would stand
still for good. A thread therefore takes each byte at once, and hands it on through a pipe. What
does not fit into the pipe's 64 KiB is lost, as it is on a real cable when nobody reads.
"""

import os
import threading
from pathlib import Path


def relay(source: Path, sink: Path) -> None:
    """Copies until QEMU closes source. A write to a full sink returns None, and raises nothing."""
    with open(source, "rb", buffering=0) as near, \
            open(os.open(sink, os.O_RDWR | os.O_NONBLOCK), "wb", buffering=0) as far:
        while data := near.read(4096):
            far.write(data)


def cable(folder: Path) -> list[str]:
    """Returns QEMU's character devices for the far port and for the PL011."""
    # QEMU reads from PATH.in, and writes to PATH.out.
    for name in "far.in", "far.out", "pl011.out":
        os.mkfifo(folder / name)
    (folder / "pl011.in").symlink_to("far.out")
    threading.Thread(target=relay, args=(folder / "pl011.out", folder / "far.in"),
                     daemon=True).start()
    return [f"pipe,path={folder}/{end}" for end in ("far", "pl011")]
