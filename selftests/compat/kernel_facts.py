# SPDX-License-Identifier: GPL-2.0
"""What the loaded modules offer through sysfs and rtnetlink, read with none of our tools."""

import re
import socket
import stat
import struct
from pathlib import Path

from builds import MODULES

RTM_GETLINK, RTM_GETSTATS, NLM_F_REQUEST, NLMSG_ERROR = 18, 94, 1, 2
IFLA_LINKINFO, IFLA_INFO_KIND, IFLA_INFO_DATA, IFLA_INFO_XSTATS = 18, 1, 2, 3
IFLA_STATS_LINK_XSTATS = 2
NLA_TYPE_MASK = 0x3fff


def _file_facts(path, name):
    mode = path.stat().st_mode
    yield f"{name} exists"
    for bit, who in (stat.S_IROTH, "readable by all"), (stat.S_IWUSR, "writable by root"):
        if mode & bit:
            yield f"{name} is {who}"


def sysfs_facts(line):
    """The line must be new and down, so that each value is a default."""
    for path in Path(line.path("bsc")).rglob("*"):
        if path.is_file():
            name = f"/sys/class/net/IF/{path.relative_to(line.path(''))}"
            yield from _file_facts(path, name)
            yield f"{name} reads {path.read_text()!r}"
    for path in Path("/sys/class/tty/ttyBW0").iterdir():
        if path.is_file():
            yield from _file_facts(path, path)


def module_facts():
    for module in MODULES:
        for path in Path(f"/sys/module/{module}/parameters").glob("*"):
            yield from _file_facts(path, path)
            yield f"{path} reads {path.read_text()!r}"


def _attributes(data):
    while data:
        length, kind = struct.unpack_from("HH", data)
        yield kind & NLA_TYPE_MASK, data[4:length]
        data = data[length + 3 & ~3:]


def _ask(kind, request):
    """The attributes of the answer, whose fixed header is as long as the request's."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as sock:
        sock.send(struct.pack("IHH8x", 16 + len(request), kind, NLM_F_REQUEST) + request)
        answer = sock.recv(65536)
    length, kind = struct.unpack_from("IH", answer)
    assert kind != NLMSG_ERROR, f"rtnetlink gave error {struct.unpack_from('i', answer, 16)[0]}"
    return dict(_attributes(answer[16 + len(request):length]))


def _enum(header, first):
    """The names in the enum that begins with the member first, by their numbers."""
    body = re.search(first + r",[^}]*", re.sub(r"/\*.*?\*/", "", header, flags=re.S))[0]
    return dict(enumerate(re.findall(r"\w+", body)))


def _attribute_facts(name, data):
    # An array of counters may grow at its end. Any other attribute keeps its size and value.
    if re.search("COUNTER|IFLA_INFO_XSTATS", name):
        yield from (f"{name} has element {index}" for index in range(len(data) // 8))
    else:
        yield f"{name} is {data.hex()}"


def netlink_facts(line, header):
    """header is the release's bsc_netlink.h, which gives the attributes their names."""
    link = _ask(RTM_GETLINK, struct.pack("4xi8x", line.index))
    info = dict(_attributes(link[IFLA_LINKINFO]))
    found = [("IFLA_INFO_KIND", info[IFLA_INFO_KIND]),
             ("IFLA_INFO_XSTATS", info.get(IFLA_INFO_XSTATS, b""))]
    names, parameters = _enum(header, "IFLA_BSC_UNSPEC"), _enum(header, "BSC_PARAM_UNSPEC")
    for kind, data in _attributes(info[IFLA_INFO_DATA]):
        if names.get(kind) == "IFLA_BSC_PARAMS":
            found += [(parameters.get(kind, ""), data) for kind, data in _attributes(data)]
        else:
            found.append((names.get(kind, ""), data))

    stats = _ask(RTM_GETSTATS, struct.pack("4xII", line.index, 1 << IFLA_STATS_LINK_XSTATS - 1))
    names = _enum(header, "BSC_XSTATS_UNSPEC")
    for nest, content in _attributes(stats[IFLA_STATS_LINK_XSTATS]):
        found += [(f"{names.get(kind)} in nest {nest:#x}", data)
                  for kind, data in _attributes(content)]
    for name, data in found:
        yield from _attribute_facts(f"netlink attribute {name}", data)
