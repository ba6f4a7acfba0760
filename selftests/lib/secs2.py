# SPDX-License-Identifier: GPL-2.0
"""Encodes SECS-II items, for tests. It shares no code with the product."""


def item(code, data, count=None):
    length = len(data) if count is None else count
    size = 1 + (length > 0xff) + (length > 0xffff)
    return bytes([code << 2 | size]) + length.to_bytes(size, "big") + data


def items(*members):
    return item(0, b"".join(members), len(members))
