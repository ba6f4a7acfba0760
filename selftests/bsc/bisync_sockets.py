#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What a program sees of a point-to-point bisync line, and what the far end sees of it."""

import errno
import random
import select
import socket

from lib import afbsc, bisync, ktap
from lib.afbsc import Outcome
from lib.bisync import ACK0, ACK1, DISC, ENQ, EOT, NAK, RVI, TTD, WACK, Block, Control
from lib.conversation import Conversation, event
from lib.line import asleep, background, fails_with

ALL_BYTES = bytes(range(256))


class Text(Conversation):
    def test_every_code_check_and_framing_carries_text_both_ways(self):
        for code, bcc, framing in (("ebcdic", "crc16", "octets"), ("ascii", "ccitt", "octets"),
                                   ("ebcdic", "crc12", "bare"), ("ascii", "lrc", "bare"),
                                   ("ebcdic", "none", "octets")):
            with self.subTest(code=code, bcc=bcc, framing=framing):
                self.start(code=code, bcc=bcc, framing=framing, max_block=100)
                for text, transparent in (b"PLAIN" * 50, False), (ALL_BYTES, True):
                    sending = background(self.sock.send, text)
                    self.hear(ENQ, ACK0)
                    self.assertEqual(self.peer.recv_blocks(),
                                     bisync.split(text, 100, transparent=transparent))
                    self.assertEqual(sending.result(afbsc.SECONDS), len(text))
                    self.peer.send(text, size=90, transparent=transparent)
                    self.assertEqual(self.sock.receive_message(), text)

    def test_each_block_is_a_record_and_etx_sets_eor(self):
        self.start()
        self.say(ENQ, ACK0, Block(b"A", False), ACK1, Block((b"B", b"C")), ACK0, Block(b""), ACK1)
        self.expect_text(b"A", last=False)
        self.expect_text(b"BC")
        self.expect_text(b"")

    def test_heading_and_transparency_are_ancillary_data_both_ways(self):
        self.start()
        self.sock.queue(b"HEADTEXT", heading=4, transparent=1)
        self.hear(ENQ, ACK0, Block(b"TEXT", heading=b"HEAD", transparent=True), ACK1, EOT)
        self.say(ENQ, ACK0, Block(b"\x10\x03", heading=b"HI", transparent=True), ACK1,
                 Block(b"PLAIN"), ACK0)
        self.assertEqual(self.sock.receive(), (b"HI\x10\x03", True, 2, 1, None))
        record = self.expect_text(b"PLAIN")
        self.assertFalse(record.heading or record.transparent)

    def test_what_cannot_be_sent_as_it_is_is_refused(self):
        self.start(transparent="off", max_message=20, max_block=10)
        fails_with(errno.EINVAL, self.sock.send, b"A\x03")
        fails_with(errno.EINVAL, self.sock.transmit, b"\x02A", heading=1, transparent=1)
        fails_with(errno.EMSGSIZE, self.sock.send, b"A" * 21)
        fails_with(errno.EMSGSIZE, self.sock.transmit, b"A" * 12, heading=11)
        self.assertEqual(self.line.statistic("tx_packets"), 0)

    def test_pads_syns_parity_and_the_kind_of_wack_are_as_set(self):
        self.start(code="ascii", vrc="odd", leading_pads=2, syn_count=3, ascii_replies="sas20",
                   wack_delay=0)
        self.sock.set(afbsc.GATE, afbsc.GATE_WAIT)
        self.peer.write(bytes.fromhex("16 16 85 ff"))
        self.assertEqual(self.peer.read(8).hex(" "), "55 55 16 16 16 10 2c ff")

    def test_absolute_acks_and_max_burst(self):
        self.start(ack="absolute", max_burst=2)
        for text in b"A", b"B", b"C":
            self.sock.queue(text)
        self.assertEqual([self.peer.recv(), self.peer.recv()], [[b"A", b"B"], [b"C"]])

    def test_an_idle_line_has_no_timer(self):
        def timer_is_set():
            with open("/proc/timer_list") as timers:
                return "line_timer" in timers.read()

        self.start()
        self.sock.queue(b"A")
        self.hear(ENQ)
        ktap.wait_until(timer_is_set, "the timer of the bid")
        self.say(ACK0, Block(b"A"), ACK1, EOT)
        self.peer.send(b"B")
        ktap.wait_until(lambda: not timer_is_set(), "the timer to stop")

    def test_ids_go_out_in_the_lines_code(self):
        self.start(id_send_bid="US", id_expect_ack="THEM")
        self.sock.queue(b"A")
        self.hear(Control("ENQ", "US".encode("cp037")), Control("ACK0", "THEM".encode("cp037")),
                  Block(b"A"))

    def test_msg_more_ends_with_etb_and_holds_the_line_with_ttd(self):
        self.start(next_block_timeout=200, enq_retries=99)
        self.sock.queue(b"A", socket.MSG_MORE)
        self.hear(ENQ, ACK0, Block(b"A", False), ACK1, TTD)
        self.sock.queue(b"B")
        self.peer.put(NAK)
        while (frame := self.peer.get()) == TTD:
            pass
        self.assertEqual(frame, Block(b"B"))
        self.say(ACK0, EOT)
        self.assertEqual(self.line.counter("tx_messages"), 1)

    def test_a_failed_part_cancels_the_rest_of_its_message_only(self):
        self.start()
        for text, flags in (b"A", socket.MSG_MORE), (b"B", socket.MSG_MORE), (b"C", 0), (b"D", 0):
            self.sock.queue(text, flags)
        self.hear(ENQ, ACK0, Block(b"A", False), EOT)
        self.assertEqual(self.peer.recv(), [b"D"])
        self.assertEqual([self.sock.outcome().error for _ in range(4)],
                         [errno.ECONNRESET, errno.ECANCELED, errno.ECANCELED, 0])

    def test_a_line_lost_between_parts_fails_the_next_part(self):
        self.start()
        self.sock.want("disc")
        self.sock.queue(b"A", socket.MSG_MORE)
        self.hear(ENQ, ACK0, Block(b"A", False), ACK1)
        self.assertEqual(self.sock.outcome().error, 0)
        self.peer.put(DISC)
        self.assertEqual(self.sock.receive(), event("disc"))
        fails_with(errno.ECONNRESET, self.sock.send, b"B")


class Failures(Conversation):
    def send_fails(self, number, *frames):
        sending = background(self.sock.send, b"A")
        self.hear(*frames)
        fails_with(number, sending.result, afbsc.SECONDS)

    def test_each_way_to_fail_has_its_errno(self):
        self.start(nak_retries=1, bid_retries=0, enq_retries=0)
        self.send_fails(errno.ECOMM, ENQ, ACK0, Block(b"A"), NAK, Block(b"A"), NAK, EOT)
        self.send_fails(errno.ECONNREFUSED, ENQ, NAK, EOT)
        self.send_fails(errno.ECONNREFUSED, ENQ, DISC)
        self.send_fails(errno.ECONNRESET, ENQ, ACK0, Block(b"A"), EOT)
        self.line.set(reply_timeout=50)
        self.send_fails(errno.ETIMEDOUT, ENQ, ACK0, Block(b"A"))
        self.hear(EOT)
        self.assertEqual(self.line.counter("tx_failed"), 5)

    def test_a_message_cut_short_is_econnaborted_in_order(self):
        self.start()
        self.say(ENQ, ACK0, Block(b"HALF", False), ACK1, EOT)
        self.peer.send(b"WHOLE")
        self.expect_text(b"HALF", last=False)
        fails_with(errno.ECONNABORTED, self.sock.recv, 1, socket.MSG_PEEK)
        self.expect_text(b"WHOLE")

    def so_error(self):
        return self.sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def park_econnaborted(self):
        """Leaves ECONNABORTED pending: recvmmsg() meets a message that was cut short.

        A whole message waits behind that one.
        """
        self.start()
        self.say(ENQ, ACK0, Block(b"HALF", False), ACK1, EOT)
        self.peer.send(b"WHOLE")
        self.assertEqual(self.sock.skip_batch(3), 1)

    def test_an_econnaborted_that_recvmmsg_puts_off_outlives_an_outage(self):
        self.park_econnaborted()
        self.line.down()
        self.line.up()
        fails_with(errno.ECONNABORTED, self.sock.recv, 9)
        self.expect_text(b"WHOLE")

    def test_an_econnaborted_that_recvmmsg_puts_off_does_not_hide_an_outage(self):
        self.park_econnaborted()
        self.line.down()
        fails_with(errno.ECONNABORTED, self.sock.skip_batch, 3)
        self.expect_text(b"WHOLE")
        self.assertEqual(self.so_error(), errno.ENETDOWN)
        self.assertFalse(self.sock.ready(0, 0))

    def test_so_error_gives_a_put_off_econnaborted_and_then_the_outage(self):
        self.park_econnaborted()
        self.line.down()
        self.assertEqual([self.so_error() for _ in range(3)],
                         [errno.ECONNABORTED, errno.ENETDOWN, 0])
        self.expect_text(b"WHOLE")

    def test_an_outage_is_not_reported_again_after_the_message_that_it_cut_short(self):
        self.start()
        self.say(ENQ, ACK0, Block(b"HALF", False), ACK1)
        self.line.down()
        self.assertEqual(self.so_error(), errno.ENETDOWN)
        self.expect_text(b"HALF", last=False)
        fails_with(errno.ECONNABORTED, self.sock.recv, 9)
        self.assertFalse(self.sock.ready(0, 0))
        self.assertEqual(self.so_error(), 0)

    def test_recvmmsg_gives_what_had_arrived_before_it_gives_an_outage(self):
        self.start()
        self.peer.send(b"ONE")
        self.peer.send(b"TWO")
        self.line.down()
        self.assertEqual(self.sock.skip_batch(3), 2)
        self.assertEqual(self.sock.ready(0, 0), select.POLLERR)
        fails_with(errno.ENETDOWN, self.sock.skip_batch, 3)
        self.assertFalse(self.sock.ready(0, 0))

    def park_enetdown(self):
        """Leaves ENETDOWN pending: recvmmsg() returns one message and then meets an outage."""
        self.start()
        self.peer.send(b"ONE")
        self.line.down()
        self.assertEqual(self.sock.skip_batch(2), 1)

    def test_an_outage_that_recvmmsg_puts_off_ends_when_the_line_is_up_again(self):
        self.park_enetdown()
        self.line.up()
        self.assertFalse(self.sock.ready(0, 0))
        fails_with(errno.EAGAIN, self.sock.skip_batch, 2)

    def test_an_outage_that_recvmmsg_puts_off_does_not_hide_that_the_line_has_gone(self):
        self.park_enetdown()
        self.line.close()
        self.assertEqual(self.so_error(), errno.ENODEV)

    def test_an_outage_outlives_the_econnaborted_that_it_gives_a_waiting_recvmmsg(self):
        self.start()
        self.say(ENQ, ACK0, Block(b"HALF", False), ACK1)
        batch = asleep(self.sock.skip_batch, 3, 0)
        self.line.down()
        self.assertEqual(batch.result(afbsc.SECONDS), 1)
        fails_with(errno.ECONNABORTED, self.sock.skip_batch, 3)
        self.assertEqual(self.sock.ready(0, 0), select.POLLERR)
        fails_with(errno.ENETDOWN, self.sock.recv, 9)
        self.assertFalse(self.sock.ready(0, 0))

    def test_recv_clears_the_error_of_a_recvmmsg_that_had_a_bad_buffer(self):
        self.start()
        self.peer.send(b"ONE")
        self.peer.send(b"TWO")
        self.assertEqual(self.sock.skip_batch(2, bad_last_buffer=True), 1)
        self.expect_text(b"TWO")
        self.assertFalse(self.sock.ready(0, 0))

    def test_after_a_timeout_enq_gets_the_abort_sequence_until_eot(self):
        self.start()
        self.sock.want("abandoned", "failed")
        self.say(ENQ, ACK0, Block(b"HALF", False), ACK1)
        self.line.set(next_block_timeout=20)
        self.expect_text(b"HALF", last=False)
        self.assertEqual(self.sock.receive(), event("abandoned", errno.ETIMEDOUT))
        self.assertEqual(self.sock.receive(), event("failed", errno.ETIMEDOUT))
        self.say(ENQ, EOT, EOT)
        self.say(ENQ, ACK0)

    def test_losing_the_owner_the_link_or_the_tty_sends_abort_first(self):
        for lose in "sock.close", "line.down", "line.detach":
            with self.subTest(lose):
                self.start(abort="disc")
                self.say(ENQ, ACK0, Block(b"HALF", False), ACK1)
                owner, method = lose.split(".")
                getattr(getattr(self, owner), method)()
                if method == "detach":
                    # Reading the master of a closed pty gives EIO until the line has sent its DISC,
                    # which it does before its interface goes.
                    ktap.wait_until(lambda: self.line.index not in dict(socket.if_nameindex()))
                self.hear(DISC)

    def test_going_down_fails_a_send_and_aborts_it(self):
        self.start()
        sending = background(self.sock.send, b"A")
        self.hear(ENQ, ACK0, Block(b"A"))
        self.line.down()
        self.hear(EOT)
        fails_with(errno.ENETDOWN, sending.result, afbsc.SECONDS)

    def test_a_damaged_block_is_naked_counted_and_not_delivered(self):
        self.start()
        self.say(ENQ, ACK0)
        self.peer.put_damaged(Block(b"BAD"))
        self.hear(NAK, Block(b"GOOD"), ACK1)
        self.expect_text(b"GOOD")
        self.assertEqual([self.line.counter(name) for name in ("bad_checks", "naks_sent")], [1, 1])

    def test_garbage_is_counted_and_survived(self):
        self.start(max_receive=1000, sync_timeout=50)
        noise = random.Random(1).randbytes(300000)
        self.peer.write(noise)
        ktap.wait_until(lambda: self.line.statistic("rx_bytes") == len(noise), "the noise")
        self.line.set(sync_timeout=60000)
        while not self.peer.waiting(0.3):
            self.peer.put(EOT, ENQ)
        self.hear(ACK0, Block(b"STILL HERE"))
        self.expect_text(b"STILL HERE")
        self.assertGreater(self.line.counter("noise_bytes"), 0.9 * len(noise))


class Gateway(Conversation):
    def test_with_no_owner_a_bid_gets_nak(self):
        self.start()
        self.sock.close()
        self.say(ENQ, NAK)
        self.assertEqual(self.line.counter("refused"), 1)

    def test_each_gate_has_its_answer_and_reports_the_bid(self):
        self.start(wack_delay=0)
        self.sock.want("bid")
        for gate, answer in ((afbsc.GATE_CLOSED, NAK), (afbsc.GATE_WAIT, WACK),
                             (afbsc.GATE_REFUSE, EOT)):
            self.sock.set(afbsc.GATE, gate)
            self.say(ENQ, answer)
            self.assertEqual(self.sock.receive(), event("bid"))

    def test_a_held_bid_is_accepted_as_the_gate_opens(self):
        self.start()
        self.sock.want("bid")
        self.sock.set(afbsc.GATE, afbsc.GATE_WAIT)
        self.peer.put(ENQ)
        self.assertEqual(self.sock.receive(), event("bid"))
        self.sock.set(afbsc.GATE, afbsc.GATE_OPEN)
        self.hear(ACK0)

    def test_confirmation_holds_the_line_with_wack(self):
        self.start(wack_delay=20)
        self.sock.set(afbsc.CONFIRM, afbsc.CONFIRM_MESSAGE)
        self.say(ENQ, ACK0, Block(b"A", False), ACK1, Block(b"B"), WACK, ENQ, WACK)
        self.assertIsNone(self.expect_text(b"A", last=False).ticket)
        self.sock.set(afbsc.ACCEPT, self.expect_text(b"B").ticket)
        self.peer.expect_silence(0.1)
        self.say(ENQ, ACK0)

    def test_a_rejected_block_gets_the_abort_sequence(self):
        self.start()
        self.sock.set(afbsc.CONFIRM, afbsc.CONFIRM_RECORD)
        self.say(ENQ, ACK0, Block(b"A", False))
        self.sock.set(afbsc.REJECT, self.expect_text(b"A", last=False).ticket)
        self.hear(EOT)
        fails_with(errno.ECONNABORTED, self.sock.receive)

    def test_an_answer_after_the_far_end_gave_up_is_stale(self):
        self.start()
        self.sock.want("eot")
        self.sock.set(afbsc.CONFIRM, afbsc.CONFIRM_RECORD)
        self.say(ENQ, ACK0)
        self.peer.put(Block(b"A"), EOT)
        ticket = self.expect_text(b"A").ticket
        self.assertEqual(self.sock.receive(), event("eot"))
        fails_with(errno.ESTALE, self.sock.set, afbsc.ACCEPT, ticket)

    def test_a_reader_that_falls_behind_holds_the_line_and_loses_nothing(self):
        self.start(wack_delay=0)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        text = b"ABCDEFGHIJ" * 2000
        sending = background(self.peer.send, text, size=2000)
        ktap.wait_until(lambda: self.line.counter("wacks_sent") > 1, "WACK")
        self.assertEqual(self.sock.receive_message(), text)
        sending.result(afbsc.SECONDS)

    def test_rvi_is_an_event_and_ends_the_transmission_after_the_message(self):
        self.start(max_block=1)
        self.sock.want("rvi")
        self.sock.queue(b"AB")
        self.sock.queue(b"C")
        self.hear(ENQ, ACK0, Block(b"A", False), RVI, Block(b"B"), ACK0, EOT)
        self.assertEqual(self.sock.receive(), event("rvi"))
        self.peer.send(b"URGENT")
        self.assertEqual(self.peer.recv(), [b"C"])

    def test_requests_interrupt_abort_and_disconnect(self):
        self.start()
        self.sock.set(afbsc.REQUEST, afbsc.INTERRUPT)
        self.say(ENQ, ACK0, Block(b"A"), RVI, EOT)
        self.sock.queue(b"B")
        self.sock.queue(b"C")
        self.hear(ENQ, ACK0, Block(b"B"))
        self.sock.set(afbsc.REQUEST, afbsc.ABORT)
        self.hear(EOT)
        self.assertEqual([self.sock.outcome(), self.sock.outcome()],
                         [Outcome(0, errno.ECANCELED, True), Outcome(1, errno.ECANCELED, False)])
        self.sock.set(afbsc.REQUEST, afbsc.DISCONNECT)
        self.hear(DISC)

    def test_a_message_can_be_withdrawn_until_its_bid_is_accepted(self):
        self.start()
        self.sock.queue(b"A")
        self.hear(ENQ)
        self.sock.set(afbsc.REQUEST, afbsc.WITHDRAW)
        self.assertEqual(self.sock.outcome(), Outcome(0, errno.ECANCELED, False))
        self.say(ACK0, EOT)


class PassThrough(Conversation):
    FRAMES = (ENQ, Control("ACK0", b"\xc1\xc2"), bisync.address(0xc140), WACK, RVI, TTD, NAK,
              Block(b"TEXT", False, b"HEAD"), Block((b"ONE", b"TWO")), EOT, DISC,
              Block((ALL_BYTES, b"\x10"), True, b"HEAD", True))

    def test_each_frame_is_a_record_without_syns_pads_or_bcc(self):
        self.start(raw=True)
        records = bisync.Peer(framing="bare", bcc="none")
        self.peer.put(*self.FRAMES)
        for frame in self.FRAMES:
            self.expect_text(records.spell(frame))
        for frame in self.FRAMES:
            self.sock.send(records.spell(frame))
            self.hear(frame)

    def test_a_bad_block_is_naked_and_not_passed_on(self):
        self.start(raw=True)
        self.peer.put_damaged(Block(b"BAD"))
        self.hear(NAK, EOT)
        self.expect_text(b"\x37")

    def test_a_record_must_be_one_whole_frame(self):
        self.start(raw=True)
        for record in b"", b"\x02TEXT", b"\x37\x37", b"\x32\x2d", b"\x10\x02\x10A\x10\x03":
            fails_with(errno.EINVAL, self.sock.send, record)


if __name__ == "__main__":
    ktap.main()
