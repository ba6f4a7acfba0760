#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Prints the stripped size of the smallest bscd and of the full one, their libraries and memory.

The smallest is what 'make SERVICES=hsms JOURNAL=off TLS=off' builds. A library's own libraries are
counted too. The C library is left out, since every system has it. The memory is what is
resident, libraries included, in a daemon that has no section.
"""

import os
import re
import tempfile

from figures import Scope, kilobytes, row
from lib import bscd, ktap

PROGRAMS = {"smallest": "bscd-smallest", "full": "bscd"}
C_LIBRARY = "libc", "libm", "libpthread", "libdl"


def stripped_size(program: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        ktap.run("strip", "-o", f"{folder}/bscd", program)
        return os.path.getsize(f"{folder}/bscd")


def library_sizes(program: str) -> dict[str, int]:
    found = re.findall(r"(\S+)\.so\S* => (/\S+)", ktap.run("ldd", program).stdout)
    return {name: os.path.getsize(path) for name, path in found if name not in C_LIBRARY}


def resident_kilobytes(program: str) -> int:
    with Scope() as scope:
        daemon = bscd.start(scope, "[bscd]\n", program=program)
        return kilobytes(f"/proc/{daemon.pid}/status", "VmRSS")


def main() -> None:
    print(f"\nThe size of bscd, stripped, on {os.uname().machine}")
    for name, program in PROGRAMS.items():
        libraries = library_sizes(ktap.tool(program))
        row(name, f"{stripped_size(ktap.tool(program)) // 1024} KiB",
            f"and {sum(libraries.values()) // 1024} KiB of libraries; "
            f"{resident_kilobytes(program)} KiB resident")
        for library, size in libraries.items():
            row(f"  {library}", f"{size // 1024} KiB")


if __name__ == "__main__":
    main()
