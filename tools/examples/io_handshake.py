#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""usage: io_handshake.py HOST PORT [SECONDS]

Raises START (output LD11) on the I/O unit, and waits for DONE (input TD11) to
rise, however briefly. Exits with 1 if it does not within SECONDS (default 10).
"""

import sys
import time
from typing import cast

import pyvisa
from pyvisa.resources import MessageBasedResource


def handshake(unit: MessageBasedResource, seconds: float) -> bool:
    # The unit is told to record each rise of TD11, so that a short pulse is not missed.
    unit.write(":STATUS:PORT:TRANSITION PORT2,1")
    unit.write("*CLS")
    unit.write(":OUTPUT LD11,LON")
    try:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if int(unit.query(":STATUS:PORT:EVENT? PORT2")) & 1:
                return True
            time.sleep(0.05)
        return False
    finally:
        unit.query(":OUTPUT LD11,LOFF;*OPC?")


def main() -> int:
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    unit = cast(MessageBasedResource, pyvisa.ResourceManager("@py").open_resource(
        f"TCPIP::{sys.argv[1]}::{sys.argv[2]}::SOCKET",
        read_termination="\n", write_termination="\n", timeout=10000))
    print(unit.query("*IDN?"))
    if unit.query("*TST?") != "0":
        sys.exit("a pin is out of reach; see bscctl status")
    done = handshake(unit, float(sys.argv[3]) if sys.argv[3:] else 10)
    print("done" if done else "no answer")
    return 0 if done else 1


if __name__ == "__main__":
    sys.exit(main())
