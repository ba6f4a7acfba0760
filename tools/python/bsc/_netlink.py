# SPDX-License-Identifier: LGPL-2.1-or-later
"""Reads and changes network interfaces through rtnetlink."""

from __future__ import annotations

import os
import socket
import struct
from collections.abc import Iterator
from typing import NamedTuple

NLMSG_ERROR, NLMSG_DONE, RTM_NEWLINK, RTM_GETLINK = 2, 3, 16, 18
NLM_F_REQUEST, NLM_F_ACK, NLM_F_DUMP = 0x1, 0x4, 0x300
SOL_NETLINK, NETLINK_CAP_ACK, NETLINK_EXT_ACK = 270, 10, 11
NLMSGERR_ATTR_MSG = 1
NLA_F_NESTED, NLA_TYPE_MASK = 0x8000, 0x3fff
IFLA_IFNAME, IFLA_LINKINFO = 3, 18
IFLA_INFO_KIND, IFLA_INFO_DATA, IFLA_INFO_XSTATS = 1, 2, 3
IFF_UP = 1
KIND = b"bsc\0"

nlmsghdr = struct.Struct("=IHH8x")
ifinfomsg = struct.Struct("=4xiII")
nlattr = struct.Struct("=HH")


class Link(NamedTuple):
    """An interface. If it is a line, data holds its IFLA_BSC_ attributes."""

    ifindex: int
    name: str
    up: bool
    is_line: bool
    data: dict[int, bytes]
    counters: bytes


def _pieces(data: bytes, header: struct.Struct) -> Iterator[tuple[int, bytes]]:
    """Yields the type and payload of each message or attribute."""
    at = 0
    while at + header.size <= len(data):
        length, kind = header.unpack_from(data, at)[:2]
        yield kind & NLA_TYPE_MASK, data[at + header.size:at + length]
        at += max(length + 3 & ~3, header.size)


def attributes(data: bytes) -> dict[int, bytes]:
    return dict(_pieces(data, nlattr))


def attribute(kind: int, payload: bytes) -> bytes:
    return nlattr.pack(nlattr.size + len(payload), kind) + payload + bytes(-len(payload) % 4)


def nest(kind: int, payload: bytes) -> bytes:
    return attribute(kind | NLA_F_NESTED, payload)


def text(payload: bytes) -> str:
    return os.fsdecode(payload.partition(b"\0")[0])


def _talk(kind: int, flags: int, body: bytes) -> list[bytes]:
    """Returns the replies to one request, or raises the kernel's error with its explanation."""
    replies: list[bytes] = []
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as sock:
        sock.setsockopt(SOL_NETLINK, NETLINK_CAP_ACK, 1)
        sock.setsockopt(SOL_NETLINK, NETLINK_EXT_ACK, 1)
        sock.send(nlmsghdr.pack(nlmsghdr.size + len(body), kind, NLM_F_REQUEST | flags) + body)
        while True:
            for reply, payload in _pieces(sock.recv(65536), nlmsghdr):
                if reply not in (NLMSG_ERROR, NLMSG_DONE):
                    replies.append(payload)
                    continue
                error = -struct.unpack_from("=i", payload)[0]
                if not error:
                    return replies
                # An error repeats the header of the request before its attributes.
                extra = attributes(payload[4 + nlmsghdr.size * (reply == NLMSG_ERROR):])
                raise OSError(error, text(extra.get(NLMSGERR_ATTR_MSG, b"")) or os.strerror(error))


def _parse(message: bytes) -> Link:
    ifindex, flags, _ = ifinfomsg.unpack_from(message)
    outer = attributes(message[ifinfomsg.size:])
    info = attributes(outer.get(IFLA_LINKINFO, b""))
    return Link(ifindex, text(outer[IFLA_IFNAME]), bool(flags & IFF_UP),
                info.get(IFLA_INFO_KIND) == KIND, attributes(info.get(IFLA_INFO_DATA, b"")),
                info.get(IFLA_INFO_XSTATS, b""))


def get(ifindex: int) -> Link:
    return _parse(_talk(RTM_GETLINK, NLM_F_ACK, ifinfomsg.pack(ifindex, 0, 0))[0])


def get_by_name(name: bytes) -> Link:
    request = ifinfomsg.pack(0, 0, 0) + attribute(IFLA_IFNAME, name + b"\0")
    return _parse(_talk(RTM_GETLINK, NLM_F_ACK, request)[0])


def dump() -> list[Link]:
    return [_parse(reply) for reply in _talk(RTM_GETLINK, NLM_F_DUMP, ifinfomsg.pack(0, 0, 0))]


def set_up(ifindex: int, up: bool) -> None:
    _talk(RTM_NEWLINK, NLM_F_ACK, ifinfomsg.pack(ifindex, IFF_UP if up else 0, IFF_UP))


def set_name(ifindex: int, name: bytes) -> None:
    _talk(RTM_NEWLINK, NLM_F_ACK,
          ifinfomsg.pack(ifindex, 0, 0) + attribute(IFLA_IFNAME, name + b"\0"))


def set_data(ifindex: int, data: bytes) -> None:
    """Changes a line. data holds IFLA_BSC_ attributes."""
    info = attribute(IFLA_INFO_KIND, KIND) + nest(IFLA_INFO_DATA, data)
    _talk(RTM_NEWLINK, NLM_F_ACK, ifinfomsg.pack(ifindex, 0, 0) + nest(IFLA_LINKINFO, info))
