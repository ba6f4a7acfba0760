#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the journal records of each service's traffic, and that its disk holds up no line."""

import os
import signal
import tempfile
import time
import unittest

from lib import bisync, bscctl, hsms, journal, ktap, secs1
from lib.converter import SerialConverter, TcpConverter, ebcdic, receive
from lib.gateway import Gateway, section, transact
from lib.health import Health
from lib.journal import await_records, brief
from lib.secs1 import ENQ, NAK

LOT = b"\x01\x01\x41\x07LOT4711"


class Secs(unittest.TestCase):
    def test_each_message_has_a_record_and_a_reply_is_linked_to_its_request(self):
        gw = Gateway(self, journal="on")
        host, big = gw.connect(), os.urandom(3000)
        started = time.time() * 1000
        host.send(hsms.header(7, 3, 5, wait=True) + big)
        time.sleep(0.6)
        gw.tool.recv()
        gw.tool.send(secs1.header(6, 11, 5, wait=True) + LOT)
        host.recv()
        gw.tool.send(secs1.header(7, 4, 5))
        host.recv()
        host.send(hsms.header(6, 12, 5))
        gw.tool.recv()

        found = await_records(gw.daemon, 4)
        self.assertEqual(brief(found, "name", "direction", "outcome", "body", "request"), [
            ("S7F3 W", "to_line", "delivered", big.hex(), None),
            ("S6F11 W", "from_line", "delivered", LOT.hex(), None),
            ("S7F4", "from_line", "delivered", "", found[0]["id"]),
            ("S6F12", "to_line", "delivered", "", found[1]["id"])])
        self.assertEqual(found[0]["raw_header"], hsms.header(7, 3, 5, wait=True).hex())
        self.assertEqual(found[0]["header"],
                         dict(device_id=0, wait=True, stream=7, function=3, system=5))
        self.assertEqual(found[0]["peer"], "%s:%d" % host.sock.getsockname())
        self.assertGreater(found[0]["arrived_ms"], started - 20)
        self.assertGreater(found[0]["delivered_ms"], found[0]["arrived_ms"] + 300)

        text = bscctl.run("journal", "etcher", "-S", gw.daemon.control, "--grep", "LOT47").stdout
        self.assertRegex(text, r"^// \d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} etcher #\d+ from the")
        again = bscctl.Running(self, "sml", "--json", stdin=text.encode()).json()
        self.assertEqual((again["name"], again["body"]), ("S6F11 W", LOT.hex()))

    def test_failures_have_their_reasons_and_our_own_messages_are_marked(self):
        gw = Gateway(self, journal="on", rty=0, max_message=100)
        host = gw.connect()
        host.send(hsms.header(2, 41, 1, wait=True) + LOT)
        gw.tool.recv_block(NAK)
        host.recv()
        host.send(hsms.header(7, 3, 2) + bytes(200), hsms.control(hsms.SEPARATE))
        found = await_records(gw.daemon, 3)
        self.assertEqual(brief(found, "name", "outcome", "body", "author", "request"), [
            ("S2F41 W", "failed", LOT.hex(), None, None),
            ("S2F0", "queued", "", "bscd", found[0]["id"]),
            ("S7F3", "failed", None, None, None)])
        self.assertIn("answered NAK", found[0]["reason"])
        self.assertIn("max_message", found[2]["reason"])
        self.assertEqual(journal.records(gw.daemon, "--failed"), found[::2])
        await_records(gw.daemon, 1, "--events", "--grep", "selected: 127.0.0.1")
        await_records(gw.daemon, 1, "--events", "--grep", "sent Separate")

    def test_a_late_delivery_for_a_departed_host_shows_even_in_brief(self):
        gw = Gateway(self, journal="on")
        host = gw.connect()
        host.send(hsms.header(2, 41, 1) + LOT, hsms.control(hsms.SEPARATE))
        time.sleep(1.1)
        gw.tool.recv()
        await_records(gw.daemon, 1)
        self.assertRegex(bscctl.run("journal", "-S", gw.daemon.control, "--brief").stdout,
                         r"delivered after \d+ s S2F41 .*LOT4711.*\(its host had gone\)")

    def test_after_kill_9_it_has_what_was_delivered_and_what_was_waiting(self):
        gw = Gateway(self, journal="on", t2="100s")
        host = gw.connect()
        for system in range(20):
            transact(host, gw.tool, system)
        host.send(hsms.header(2, 41, 50, wait=True) + LOT)
        gw.tool.expect(ENQ)
        time.sleep(1 * ktap.SLOWDOWN)
        gw.daemon.kill()

        self.assertEqual(journal.query(gw.daemon.folder, "PRAGMA integrity_check"), [("ok",)])
        self.assertEqual(brief(journal.records(gw.daemon), "system", "outcome"),
                         [(n // 2, "delivered") for n in range(40)])
        self.assertEqual(brief(journal.records(gw.daemon, "--waiting"), "name"), [("S2F41 W",)])
        gw.daemon.start()
        self.assertEqual(brief(await_records(gw.daemon, 1, "--failed"), "outcome", "body"),
                         [("unknown", LOT.hex())])
        self.assertIn("did not stop in good order",
                      bscctl.run("journal", "-S", gw.daemon.control, "--brief").stderr)

    def test_a_section_can_differ_from_bscd_and_a_reload_changes_that_in_place(self):
        gw = Gateway(self, before="[bscd]\njournal = on\n", journal="off")
        host = gw.connect()
        transact(host, gw.tool, 1)
        self.assertTrue(gw.daemon.reload("[bscd]\njournal = on\n" +
                                         section("etcher", **{**gw.keys, "journal": None})))
        gw.daemon.expect("etcher: settings changed; applying them in place")
        transact(host, gw.tool, 2)
        self.assertEqual(brief(await_records(gw.daemon, 2), "system"), [(2,), (2,)])

    def test_a_follower_misses_nothing_across_its_own_restart_and_the_daemons(self):
        gw = Gateway(self, journal="on")
        words = "journal", "-S", gw.daemon.control, "--state-dir", gw.daemon.folder, "-jf"

        def follow(follower, count):
            return [journal.parse(follower.process.stdout.readline())[0] for _ in range(count)]

        host = gw.connect()
        transact(host, gw.tool, 1)
        await_records(gw.daemon, 2)
        first = bscctl.Running(self, *words)
        seen = follow(first, 2)
        first.process.send_signal(signal.SIGTERM)
        first.finish()
        transact(host, gw.tool, 2)
        second = bscctl.Running(self, *words, "--after", seen[-1]["id"])
        seen += follow(second, 2)
        gw.daemon.stop()
        gw.daemon.start()
        gw.await_line()
        transact(gw.connect(), gw.tool, 3)
        seen += follow(second, 2)
        self.assertEqual(seen, journal.records(gw.daemon))


class Bisync(unittest.TestCase):
    def test_the_tcp_converter_records_whole_messages_as_text(self):
        link = TcpConverter(self, journal="on", line_text="ebcdic", tcp_text="ascii")
        sock = link.connect()
        card = "CARD 0001 " * 150
        link.host.send(ebcdic(card))
        receive(sock, len(card))
        sock.sendall(b"THANKS\x1b")
        link.host.recv()
        found = await_records(link.daemon, 2)
        self.assertEqual(brief(found, "direction", "outcome", "text"), [
            ("from_line", "delivered", card), ("to_line", "delivered", "THANKS\\x27")])
        self.assertEqual(found[0]["body"], ebcdic(card).hex())
        self.assertEqual(journal.records(link.daemon, "--grep", "THANKS"), found[1:])

    def test_the_serial_converter_records_a_failure(self):
        link = SerialConverter(self, journal="on")
        link.device.write(b"\xc1\xc2\n")
        link.host.expect(bisync.ENQ)
        link.adapter.unplug()
        record, = await_records(link.daemon, 1, "--failed")[:1]
        self.assertEqual((record["direction"], record["reason"]), ("to_line", "the line is down"))


class Disk(unittest.TestCase):
    def start(self, folder, **keys):
        self.health = Health(state_dir=folder, journal="on")
        self.gw = Gateway(self, before=self.health.config, baud=4000000, **keys)
        return self.gw.connect()

    def test_a_full_disk_holds_up_no_line_and_leaves_a_gap_that_is_counted_and_recorded(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        ktap.run("mount", "-t", "tmpfs", "-o", "size=512k", "none", folder)
        self.addCleanup(ktap.run, "umount", folder)
        host = self.start(folder, max_message=7000000, rty=0)
        daemon, tool = self.gw.daemon, self.gw.tool
        transact(host, tool, 1)
        await_records(daemon, 2)

        # Each of these is recorded whole, although the line refuses its first block.
        for system in range(6):
            host.send(hsms.header(7, 3, system, wait=True) + bytes(6000000))
            tool.recv_block(NAK)
            host.expect(hsms.header(7, 0, system))
        transact(host, tool, 9)
        text = self.health.expect(daemon, "bscd", "journal_failing")["journal_failing"]
        self.assertIn("disk is full", text)
        lost = daemon.counters("bscd")["journal_lost"]
        self.assertGreaterEqual(lost, 4)

        ktap.run("mount", "-o", "remount,size=200m", folder)
        self.health.expect(daemon, "bscd")
        transact(host, tool, 10)
        await_records(daemon, 2, "--message", "S1F2")
        self.assertEqual(journal.query(folder, "SELECT count(*) FROM records WHERE "
                                       "length(body) = 6000000"), [(5,)])
        (gap,), = journal.query(folder, "SELECT text FROM records WHERE kind = 'gap'")
        self.assertRegex(gap, r"^4 messages and \d+ events were not recorded")

    def test_a_disk_that_does_not_answer_holds_up_no_line_and_loses_nothing(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        image = self.enterContext(tempfile.NamedTemporaryFile())
        for module in "loop", "ext4":
            if ktap.run("modprobe", module, check=False).returncode:
                self.skipTest(f"this kernel lacks {module}")
        ktap.run("mkfs.ext4", "-q", "-O^metadata_csum", image.name, "8M")
        ktap.run("mount", "-oloop", image.name, folder)
        self.addCleanup(ktap.run, "umount", folder)
        host = self.start(folder)
        daemon = self.gw.daemon
        await_records(daemon, 1, "--events")
        ktap.run("fsfreeze", "--freeze", folder)
        try:
            transact(host, self.gw.tool, 1)
            self.health.expect(daemon, "bscd", "journal_failing")
            transact(host, self.gw.tool, 2)
        finally:
            ktap.run("fsfreeze", "--unfreeze", folder)
        self.health.expect(daemon, "bscd")
        self.assertEqual(len(await_records(daemon, 4)), 4)
        self.assertEqual(daemon.counters("bscd")["journal_lost"], 0)


if __name__ == "__main__":
    ktap.main()
