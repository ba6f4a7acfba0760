# SPDX-License-Identifier: GPL-2.0
"""Writes captures of a line, in each form that tcpdump and Wireshark can give them."""

import struct

SENT, BAD_CHECK, BAD_LENGTH, BAD_CHARACTER, INCOMPLETE, NOISE = (1 << bit for bit in range(6))
SLL, SLL2 = 113, 276
START = 1_700_000_000_250_000       # in microseconds; the packets are STEP apart
STEP = 1500


def secs1(frame, flags=0):
    return bytes([8, 1, flags, 0, 0, 0, 0, 0]) + frame


def bisync(frame, flags=0, code="ebcdic", bcc="crc16", vrc=False, count_dle_stx=True, even=False):
    return bytes([8, 0, flags, ("ebcdic", "ascii").index(code),
                  ("crc16", "ccitt", "crc12", "lrc", "none").index(bcc), 0,
                  vrc | count_dle_stx << 1 | even << 2, 0]) + frame


def _records(packets, link):
    """Yields the records. Each packet is from secs1() or bisync(), or is (ethertype, bytes)."""
    for number, packet in enumerate(packets):
        ethertype, data = packet if isinstance(packet, tuple) else (0x88b5, packet)
        kind = 4 * any(flags & SENT for flags in data[2:3])
        cooked = (struct.pack(">HHH8xH", kind, 0xffff, 0, ethertype) if link == SLL else
                  struct.pack(">H2xIHB9x", ethertype, 7, 0xffff, kind))
        yield START + number * STEP, cooked + data


def pcap(packets, order="<", link=SLL, nano=False, snap=262144):
    out = [struct.pack(order + "IHH8xII", 0xa1b23c4d if nano else 0xa1b2c3d4, 2, 4, snap, link)]
    for time, data in _records(packets, link):
        out += [struct.pack(order + "4I", time // 10**6, time % 10**6 * (1000 if nano else 1),
                            len(data[:snap]), len(data)), data[:snap]]
    return b"".join(out)


def pcapng(packets, order="<", link=SLL, nano=False):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    options = struct.pack(order + "HH4sHHB3x4x", 2, 4, b"bsc0", 9, 1, 9) if nano else b""
    out = [block(0x0a0d0d0a, struct.pack(order + "IHHq", 0x1a2b3c4d, 1, 0, -1)),
           block(1, struct.pack(order + "H2xI", link, 0) + options)]
    for time, data in _records(packets, link):
        ticks = divmod(time * (1000 if nano else 1), 1 << 32)
        out.append(block(6, struct.pack(order + "5I", 0, *ticks, len(data), len(data)) + data))
    return b"".join(out) + block(5, bytes(12))
