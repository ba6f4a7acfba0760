#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The soak test's records of messages detect each broken guarantee, and raise no false alarm."""

import types
import unittest
from unittest import mock

from lib import ktap
from lib.soak.daemon_log import DaemonLog
from lib.soak.ledger import Failures, FromLine, FromTcp, Replies, body

DOUBT = "no answer on the line. It may have arrived all the same"
PORTS = {4001: 1, 4002: 2}


def from_line(acknowledged, *arrivals, may_lose=False, hsms=False):
    """On HSMS, each message is an S6F11 with its number for system bytes."""
    ledger = FromLine("up", Failures(), may_lose)
    ledger.acknowledged = list(range(acknowledged))
    for number in range(acknowledged * hsms):
        ledger.offer(number, (11, number))
    for number, connection in arrivals:
        ledger.arrived(body(number), connection)
    return ledger


def from_tcp(sent, *arrivals, systems=None):
    """With systems, the messages are S2F41 with those system bytes; without, they are a stream."""
    ledger = FromTcp("down", Failures())
    for number in range(sent):
        ledger.next_message(1)
        if systems:
            ledger.offer(number, (41, systems[number]))
    for number in arrivals:
        ledger.arrived(body(number))
    return ledger


def log(ledger, *lines):
    """Lets a ledger's gateway log those lines, and returns what the ledger then objects to."""
    ways = ledger.failures, Failures()
    DaemonLog("etcher", PORTS, *ways[::1 if ledger.name == "down" else -1], ()).read(lines)
    return ledger.audit()


def failed(system, why="it was withdrawn", name="S2F41 W", side="TCP", section="etcher"):
    return f"{section}: {name} (system bytes {system:08x}) from {side} was not delivered: {why}"


class Delivery(unittest.TestCase):
    def test_an_acknowledged_message_must_arrive(self):
        self.assertEqual(from_line(2, (0, 1), (1, 1)).audit(), [])
        ledger = from_line(2, (1, 1), hsms=True)
        ledger.killed.add(0)
        self.assertEqual(log(ledger, failed(0, name="S6F11", side="the line")),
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
        ledger.last_block_unanswered(0)
        self.assertEqual(ledger.audit(), [])
        self.assertEqual(from_tcp(1, 0, 0).audit(), ["0 arrived 2 times"])

    def test_a_reset_does_not_excuse_a_gap_in_a_stream(self):
        ledger = from_tcp(2, 1)
        ledger.resets.add(1)
        self.assertEqual(ledger.audit(), ["0 was lost, but later ones of its connection arrived"])


class SilentDrops(unittest.TestCase):
    def test_a_loss_from_tcp_needs_function_0_or_a_reset_or_a_line_in_the_log(self):
        for excuse in (lambda ledger: ledger.refused.add(1), lambda ledger: ledger.resets.add(1),
                       lambda ledger: log(ledger, failed(8)),
                       lambda ledger: log(ledger, failed(8, DOUBT))):
            ledger = from_tcp(2, 0, systems=[7, 8])
            self.assertEqual(ledger.audit(), ["1 was dropped silently"])
            excuse(ledger)
            self.assertEqual(ledger.audit(), [])

    def test_a_line_about_another_message_is_no_excuse(self):
        self.assertEqual(log(from_tcp(1, systems=[8]), failed(9), failed(8, name="S10F3"),
                             failed(8, side="the line"), failed(8, section="oven")),
                         ["0 was dropped silently"])

    def test_one_line_excuses_one_message_with_its_system_bytes(self):
        ledger = from_tcp(2, systems=[8, 8])
        ledger.refused.add(1)
        self.assertEqual(log(ledger, failed(8)), ["0 was dropped silently"])
        self.assertEqual(log(ledger, failed(8)), [])

    def test_a_stream_that_its_host_has_left_needs_its_reset_in_the_log(self):
        ledger = from_tcp(2, 0)
        self.assertEqual(log(ledger, "etcher: connection with 127.0.0.1:4002 reset: why"),
                         ["1 was dropped silently"])
        self.assertEqual(log(ledger, "etcher: connection with 127.0.0.1:4001 reset: why"), [])

    def test_confirm_written_may_lose_what_is_logged_or_what_a_kill_caught(self):
        ledger = from_line(3, (2, 2), may_lose=True, hsms=True)
        self.assertEqual(len(ledger.audit()), 2)
        ledger.killed.add(0)
        self.assertEqual(ledger.audit(), ["1 was acknowledged, and then dropped silently"])
        self.assertEqual(log(ledger, failed(1, DOUBT, "S6F11", "the line")), [])

    def test_a_stream_may_lose_only_the_logged_bytes_at_the_end_of_a_connection(self):
        def lost(port, count):
            return f"etcher: 127.0.0.1:{port} had not acknowledged the last {count} bytes from it"

        size, objection = 4 + len(body(1)), ["1 was acknowledged, and then dropped silently"]
        for following, line, errors in ((2, lost(4001, size), []),
                                        (2, lost(4001, size - 1), objection),
                                        (2, lost(4002, size), objection),
                                        (1, lost(4001, size), objection)):
            self.assertEqual(log(from_line(3, (0, 1), (2, following), may_lose=True), line), errors)


class LateDeliveries(unittest.TestCase):
    def test_a_message_that_certainly_failed_must_not_arrive(self):
        self.assertEqual(log(from_tcp(1, 0, systems=[8]), failed(8, DOUBT)), [])
        self.assertEqual(log(from_tcp(2, 1, systems=[8, 8]), failed(8)), [])
        objection = ["0 arrived, though it was logged as having certainly failed"]
        self.assertEqual(log(from_tcp(1, 0, systems=[8]), failed(8)), objection)
        self.assertEqual(log(from_line(1, (0, 1), hsms=True),
                             failed(0, name="S6F11", side="the line")), objection)

    def test_function_0_is_certain_unless_the_log_doubts_it(self):
        ledger = from_tcp(1, 0, systems=[8])
        ledger.refused.add(0)
        self.assertEqual(ledger.audit(),
                         ["0 arrived, though it got function 0 and the log left no doubt"])
        self.assertEqual(log(ledger, failed(8, DOUBT)), [])

    def test_nothing_arrives_from_behind_a_message_that_met_silence(self):
        ledger = from_tcp(2, 1, systems=[7, 8])
        ledger.refused.add(0)
        self.assertEqual(ledger.audit(), [])
        ledger.behind_silence.update([0, 1])
        self.assertEqual(ledger.audit(),
                         ["1 arrived, though it waited behind a message that failed for silence"])

    def test_only_the_message_that_had_begun_outlives_a_withdrawal(self):
        ledger = from_tcp(3, 0)
        ledger.resets.add(1)
        ledger.withdrawn(1)
        ledger.arrived(body(1))
        self.assertEqual(ledger.audit(), [])
        ledger.arrived(body(2))
        self.assertEqual(ledger.audit(), ["2 arrived after it had been withdrawn"])


class Answers(unittest.TestCase):
    def setUp(self):
        self.ledger = Replies("replies", Failures())
        self.ledger.offer(5, (42, 1))
        self.ledger.acknowledged.append(5)

    def test_a_reply_must_answer_the_request_that_has_its_system_bytes(self):
        self.ledger.answered(body(5), 1, asked=5)
        self.assertEqual(self.ledger.audit(), [])
        self.ledger.forgotten.add(6)
        self.ledger.answered(body(6), 2, asked=7)
        self.assertEqual(self.ledger.audit(), ["the reply to 6 passed for the answer to 7"])

    def test_only_a_restart_lets_a_reply_reach_a_host_that_did_not_ask(self):
        self.ledger.answered(body(5), 2, asked=None)
        self.assertEqual(self.ledger.audit(), ["the reply to 5 reached a host that had not asked"])
        self.ledger.forgotten.add(5)
        self.assertEqual(self.ledger.audit(), [])

    def test_a_dropped_reply_must_be_logged(self):
        self.assertEqual(self.ledger.audit(), ["5 was acknowledged, and then dropped silently"])
        self.assertEqual(log(self.ledger, failed(1, name="S2F42", side="the line")), [])


class Counters(unittest.TestCase):
    def reconcile(self, ledger, counted, *lines):
        daemon = types.SimpleNamespace(log=lines, counters=lambda _: {"failed_to_line": counted})
        # The log is complete, so there is nothing to wait for.
        with mock.patch.object(ktap, "SLOWDOWN", 0):
            DaemonLog("etcher", PORTS, ledger.failures, Failures(),
                      ["failed_to_line"]).reconcile(daemon)
        return ledger.audit()

    def test_a_loss_must_be_both_logged_and_counted(self):
        self.assertEqual(self.reconcile(from_tcp(1, systems=[8]), 1, failed(8)), [])
        with self.assertRaisesRegex(AssertionError, "logged more than it counted"):
            self.reconcile(from_tcp(1, systems=[8]), 0, failed(8))
        with self.assertRaisesRegex(AssertionError, "to log all that it counted"):
            self.reconcile(from_tcp(1, systems=[8]), 1)

    def test_the_rate_limit_excuses_only_as_many_losses_as_were_counted(self):
        self.assertEqual(self.reconcile(from_tcp(2, systems=[7, 8]), 1,
                                        "etcher: 9 more messages like these were not logged"),
                         ["1 was dropped silently"])


if __name__ == "__main__":
    ktap.main()
