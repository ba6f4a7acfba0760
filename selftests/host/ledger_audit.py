#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The soak test's records of messages detect each broken guarantee, and raise no false alarm."""

import unittest

from lib import ktap
from lib.soak.ledger import FromLine, FromTcp, body


def from_line(acknowledged, *arrivals):
    ledger = FromLine("up")
    ledger.acknowledged = acknowledged
    for number, connection in arrivals:
        ledger.arrived(body(number), connection)
    return ledger


def from_tcp(sent, *arrivals, can_refuse=False):
    ledger = FromTcp("down", can_refuse)
    for _ in range(sent):
        ledger.next_message(1)
    for number in arrivals:
        ledger.arrived(body(number))
    return ledger


class Audit(unittest.TestCase):
    def test_an_acknowledged_message_must_arrive(self):
        self.assertEqual(from_line(2, (0, 1), (1, 1)).audit(), [])
        self.assertEqual(from_line(2, (1, 1)).audit(),
                         ["0 was acknowledged, but never reached TCP"])

    def test_order_and_content_are_checked(self):
        self.assertEqual(from_line(2, (1, 1), (0, 1)).audit(), ["0 arrived after 1"])
        ledger = from_line(0)
        ledger.arrived(body(8)[:-1])
        self.assertIn("altered", ledger.audit()[0])

    def test_a_duplicate_needs_a_new_connection_or_an_unknown_outcome(self):
        self.assertEqual(from_line(1, (0, 1), (0, 2)).audit(), [])
        ledger = from_line(0, (0, 1), (0, 1))
        self.assertEqual(ledger.audit(), ["0 arrived 2 times for no reason"])
        ledger.last_block_unanswered()
        self.assertEqual(ledger.audit(), [])
        self.assertEqual(from_tcp(1, 0, 0).audit(), ["0 arrived 2 times"])

    def test_a_loss_from_tcp_needs_function_0_or_a_reset(self):
        for excuse, value in ("refused", 1), ("resets", 1):
            ledger = from_tcp(2, 0)
            self.assertEqual(ledger.audit(), ["1 was lost, and its sender was not told"])
            getattr(ledger, excuse).add(value)
            self.assertEqual(ledger.audit(), [])

    def test_a_reset_does_not_excuse_a_gap_in_a_stream(self):
        ledger = from_tcp(2, 1)
        ledger.resets.add(1)
        self.assertEqual(ledger.audit(), ["0 was lost, but later ones of its connection arrived"])


if __name__ == "__main__":
    ktap.main()
