# SPDX-License-Identifier: LGPL-2.1-or-later
"""The numbers and layouts of <linux/bsc.h> and <linux/bsc_netlink.h>, under the same names."""

import errno
import struct

SOL_BSC = 0x4253
BSC_STATION_ANY = 0xffff
BSC_MAX_REPORTS = 4096
BSC_MAX_PARTS = 64

BSC_GATE = 1
BSC_CONFIRM = 2
BSC_EVENTS = 3
BSC_STOP_ON_FAILURE = 4
BSC_SELECT_ADDRESS = 5
BSC_ACCEPT = 6
BSC_REJECT = 7
BSC_REQUEST = 8
BSC_STATION_INFO = 9
BSC_PARTS = 10

BSC_REQUEST_WITHDRAW = 1
BSC_REQUEST_ABORT = 2
BSC_REQUEST_DISCONNECT = 3
BSC_REQUEST_INTERRUPT = 4

BSC_CMSG_HEADING = 1
BSC_CMSG_TRANSPARENT = 2
BSC_CMSG_TICKET = 3
BSC_CMSG_OUTCOME = 4
BSC_OUTCOME_STARTED = 1
BSC_CMSG_FLAGS = 5
BSC_F_ITB = 1
BSC_F_HOLD = 2
BSC_F_EOT = 4
BSC_F_REPLY = 8
BSC_CMSG_PARTS = 6

MSG_BSC_EVENT = 0x8000
BSC_EVENT_F_HEADER = 1
BSC_EVENT_F_LOST = 2

IFLA_BSC_PARAMS = 1
IFLA_BSC_TTY = 2
IFLA_BSC_BAUD = 3
IFLA_BSC_STATE = 4
IFLA_BSC_SOCKETS = 5
IFLA_BSC_LAST_ERROR = 6
IFLA_BSC_PORT_LIMITS = 8

sockaddr_bsc = struct.Struct("=H2xiH6x")
bsc_event = struct.Struct("=HHI10s14x")
bsc_station_info = struct.Struct("=HHI6Q")
bsc_part = struct.Struct("=II")
u32 = struct.Struct("=I")


def module_number(module: str, parameter: str, error: int) -> int:
    """Reads the family's or the discipline's number. error is the errno for a missing module."""
    try:
        with open(f"/sys/module/{module}/parameters/{parameter}", "rb") as file:
            return int(file.read())
    except FileNotFoundError:
        raise OSError(error, f"the module {module} is not loaded (modprobe n_bsc)") from None


def in_range(name: str, value: int, most: int = 0xffffffff) -> int:
    """Returns a number that is to be packed, or refuses it by name."""
    if not isinstance(value, int):
        raise TypeError(f"{name} must be an int, not {type(value).__name__}")
    if not 0 <= value <= most:
        raise OSError(errno.EINVAL, f"{name} must be 0..{most}")
    return value
