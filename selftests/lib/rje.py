# SPDX-License-Identifier: GPL-2.0
"""The records of a 3780 and a 2780, for a test's far end, and a way to run bscfile.

It shares no code with bscfile, and packs differently: as some hosts do, it ends each block with
ETX, leaves out a block's last IRS, and compresses even two blanks.
"""

import re
import subprocess

from . import bscctl
from .bisync import Block

EMULATIONS = "3780", "2780"


def ebcdic(text):
    return text.encode("cp037")


def parts(block):
    return block.text if isinstance(block.text, tuple) else (block.text,)


def _groups(items, size):
    return [tuple(items[start:start + size]) for start in range(0, len(items), size)]


def _itb(records):
    return records if records[1:] else records[0]


def text_blocks(emulation, text):
    cards = [ebcdic(line) for line in text.splitlines()]
    if emulation == "2780":
        return [Block(_itb(pair))
                for pair in _groups([(card + b"\x19")[:80] for card in cards], 2)]
    cards = [re.sub(b"\x40{2,63}", lambda run: bytes([0x1d, 0x40 + len(run[0])]), card)
             for card in cards]
    return [Block(b"\x1e".join(some) + b"\x1e" * (not some[-1])) for some in _groups(cards, 6)]


def binary_blocks(emulation, data):
    cards = [bytes(card) for card in _groups(data, 80)]
    return [Block(_itb(some), transparent=True)
            for some in _groups(cards, 2 if emulation == "2780" else 1)]


def _check(emulation, blocks):
    assert [block.last for block in blocks] == [False] * (len(blocks) - 1) + [True]
    for block in blocks:
        size = 1 + sum(len(part) + 1 for part in parts(block))
        assert size <= (400 if emulation == "2780" else 512), f"a block of {size} bytes"
        assert len(parts(block)) <= (2 if emulation == "2780" else 1)


def text_of(emulation, blocks):
    _check(emulation, blocks)
    assert not any(block.transparent for block in blocks)
    cards = [part for block in blocks for part in parts(block)]
    if emulation == "2780":
        assert all(len(card) == 80 or card.endswith(b"\x19") for card in cards)
        cards = [card.removesuffix(b"\x19") for card in cards]
    else:
        assert all(text.endswith(b"\x1e") for text in cards), "a record spans blocks"
        cards = [re.sub(b"\x1d([\x42-\x7f])", lambda run: b"\x40" * (run[1][0] - 0x40), card)
                 for card in b"".join(cards).split(b"\x1e")[:-1]]
    return "".join(card.decode("cp037") + "\n" for card in cards)


def binary_of(emulation, blocks):
    _check(emulation, blocks)
    assert all(block.transparent for block in blocks)
    cards = [part for block in blocks for part in parts(block)]
    assert all(len(card) == 80 for card in cards[:-1])
    return b"".join(cards)


def bscfile(test, *words, stdin=b"", stdout=subprocess.PIPE, under=()):
    return bscctl.Running(test, *words, stdin=stdin, stdout=stdout, under=under, program="bscfile")
