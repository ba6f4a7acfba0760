# SPDX-License-Identifier: LGPL-2.1-or-later
"""Turns line parameters, by name, into netlink attributes and back."""

from __future__ import annotations

import difflib
import errno
from collections.abc import Mapping

from . import _netlink
from ._tables import PARAMETERS, Parameter
from ._uapi import u32


def find(name: str) -> Parameter:
    if name.lower() in PARAMETERS:
        return PARAMETERS[name.lower()]
    near = difflib.get_close_matches(name.lower(), PARAMETERS, 1)
    hint = f"did you mean {near[0]}?" if near else "'ip link help bsc' lists them"
    raise OSError(errno.EINVAL, f"there is no parameter {name!a}; {hint}")


def _encode_value(parameter: Parameter, value: int | str) -> bytes | None:
    """Returns None for a value that the parameter cannot have."""
    if parameter.words:
        word = ("on" if value else "off") if isinstance(value, bool) else str(value).lower()
        return u32.pack(parameter.words.index(word)) if word in parameter.words else None
    if parameter.is_text:
        fits = (isinstance(value, str) and value.isascii() and value.isprintable() and
                len(value) <= parameter.most)
        return f"{value}\0".encode() if fits else None
    digits = str(int(value)) if isinstance(value, int) and not isinstance(value, bool) else value
    if not (isinstance(digits, str) and digits.isascii() and digits.isdigit()):
        return None
    return u32.pack(int(digits)) if parameter.least <= int(digits) <= parameter.most else None


def encode(values: Mapping[str, int | str]) -> bytes:
    """Checks each value by itself. The kernel checks them together."""
    encoded = b""
    for name, value in values.items():
        parameter = find(name)
        payload = _encode_value(parameter, value)
        if payload is None:
            raise OSError(errno.EINVAL, parameter.refusal)
        encoded += _netlink.attribute(parameter.number, payload)
    return encoded


def decode(encoded: bytes) -> dict[str, int | str]:
    """Leaves out what a module of another release lacks, or gives a value that is unknown here."""
    payloads = _netlink.attributes(encoded)
    values: dict[str, int | str] = {}
    for name, parameter in PARAMETERS.items():
        payload = payloads.get(parameter.number)
        if payload is None:
            continue
        if parameter.is_text:
            values[name] = _netlink.text(payload)
            continue
        number, = u32.unpack(payload)
        if not parameter.words:
            values[name] = number
        elif number < len(parameter.words):
            values[name] = parameter.words[number]
    return values
