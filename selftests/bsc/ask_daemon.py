#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""'bscctl ask' through a running bscd."""

import grp
import os
import unittest

from lib import bscctl, hsms, ktap, secs1
from lib.gateway import Gateway, on_line, transact
from lib.health import Health
from lib.journal import await_records, brief
from lib.secs1 import ENQ, NAK

QUESTION, QUESTION_BODY = "S1F3 W <L <U4 7>>", bytes.fromhex("0101b10400000007")
ANSWER_BODY = b"\x01\x01\x41\x04IDLE"


class Asking(unittest.TestCase):
    def ask(self, gw, *words, under=()):
        return bscctl.Running(self, "ask", "-S", gw.daemon.control, "etcher", *words, under=under)

    def take_question(self, gw, device=0):
        """Receives the question on the line, and returns its system bytes."""
        system = hsms.system(got := gw.tool.recv())
        self.assertEqual(got, on_line(1, 3, system, wait=True, device=device, data=QUESTION_BODY))
        return system

    def test_the_reply_goes_to_the_user_beside_the_hosts_traffic_and_is_recorded(self):
        gw = Gateway(self, device_id=3, session_id=0, journal="on")
        host = gw.connect()
        asking = self.ask(gw, QUESTION)
        system = self.take_question(gw, device=3)
        gw.tool.send(secs1.header(5, 1, 70, device=3))
        host.expect(hsms.header(5, 1, 70))
        gw.tool.send(secs1.header(1, 4, system, device=3) + ANSWER_BODY)
        self.assertRegex(asking.finish().stdout.decode(), r'(?s)^S1F4\n.*"IDLE"')
        host.linktest()

        question, answer = await_records(gw.daemon, 2, "--message", "S1")
        self.assertEqual(question["author"], f"root (uid 0, pid {asking.process.pid})")
        self.assertEqual(brief([answer], "request", "body"), [(question["id"], ANSWER_BODY.hex())])
        gw.daemon.expect(r"root \(uid 0, pid \d+\) asks S1F3 W")

    def test_with_no_host_only_the_reply_is_acknowledged(self):
        gw = Gateway(self)
        asking = self.ask(gw, QUESTION)
        system = self.take_question(gw)
        gw.tool.send_block(secs1.header(5, 1, 70, equipment=True), NAK)
        gw.tool.send(secs1.header(1, 4, system) + ANSWER_BODY + bytes(600))
        asking.finish()
        gw.tool.put(ENQ)
        gw.tool.expect_silence()

    def test_a_host_that_leaves_meanwhile_does_not_make_us_swallow_an_alarm(self):
        gw = Gateway(self)
        host = gw.connect()
        asking = self.ask(gw, QUESTION)
        system = self.take_question(gw)
        host.close()
        gw.daemon.expect("lost the connection")
        gw.tool.send_block(secs1.header(5, 1, 70, equipment=True), NAK)
        gw.tool.send(secs1.header(1, 4, system))
        asking.finish()
        transact(gw.connect(), gw.tool)

    def test_without_a_configured_id_it_uses_the_tools(self):
        gw = Gateway(self)
        host = gw.connect()
        gw.tool.send(secs1.header(5, 1, 70, device=9))
        host.recv()
        self.ask(gw, QUESTION)
        self.take_question(gw, device=9)

    def test_a_report_or_a_late_reply_reaches_no_host_and_raises_no_trouble(self):
        health = Health()
        gw = Gateway(self, before=health.config)
        host = gw.connect()
        asking = self.ask(gw, "--device-id", 5, QUESTION)
        gw.tool.send(secs1.header(9, 1, 70) + b"\x21\x0a" + gw.tool.recv()[:10])
        self.assertIn(b"S9F1", asking.finish(1).stdout)

        asking = self.ask(gw, "--timeout", "300ms", QUESTION)
        system = self.take_question(gw)
        self.assertIn("no reply came within 300 ms", asking.finish(1).stderr)
        gw.tool.send(secs1.header(1, 4, system))
        gw.daemon.expect("the user who asked for it has stopped waiting")
        host.linktest()
        self.assertEqual(health.in_metrics("etcher"), set())

    def test_a_question_that_has_not_started_is_withdrawn_when_its_user_gives_up(self):
        gw = Gateway(self, t2="100s")
        gw.connect().send(hsms.header(10, 3, 1))
        ktap.wait_until(gw.tool.waiting, "the ENQ")
        self.assertIn("had not started", self.ask(gw, "-t", 100, "S2F41 W").finish(1).stderr)
        asking = self.ask(gw, "S2F41 W")
        gw.await_counter("asks", 2)
        asking.process.kill()
        for _ in range(2):
            gw.daemon.expect("could not send S2F41")
        self.assertEqual(gw.tool.recv(), on_line(10, 3, 1))
        gw.tool.expect_silence()

    def test_a_long_message_without_w_ends_with_its_ack(self):
        gw = Gateway(self)
        asking = self.ask(gw, 'S10F3 <A "%s">' % ("x" * 9000))
        self.assertEqual(gw.tool.recv()[10:], b"\x42\x23\x28" + b"x" * 9000)
        asking.finish()

    def test_a_stopping_daemon_tells_the_user(self):
        gw = Gateway(self)
        asking = self.ask(gw, QUESTION)
        self.take_question(gw)
        gw.daemon.stop()
        self.assertRegex(asking.finish(1).stderr, "has been stopped|was withdrawn")

    def test_only_root_and_ask_group_may_ask_and_ask_group_may_do_nothing_else(self):
        gw = Gateway(self, before="[bscd]\ncontrol_group = adm\nask_group = dialout\n")
        os.chmod(gw.daemon.folder, 0o755)
        for path in gw.daemon.control, gw.daemon.control + ".ask":
            ktap.wait_until(lambda: os.stat(path).st_mode & 0o060, "the socket's group")

        def user(*groups):
            ids = ",".join(str(grp.getgrnam(name).gr_gid) for name in groups)
            return "setpriv", "--reuid=65534", "--regid=65534", f"--groups={ids}"

        for groups in ["adm"], ["nogroup"]:
            refusal = self.ask(gw, QUESTION, under=user(*groups)).finish(None)
            self.assertNotEqual(refusal.returncode, 0)
            self.assertIn("ask_group may ask", refusal.stderr)
        gw.tool.expect_silence(0)

        asking = self.ask(gw, QUESTION, under=user("dialout"))
        gw.tool.send(secs1.header(1, 4, self.take_question(gw)))
        asking.finish()
        gw.daemon.expect(r"nobody \(uid 65534, pid \d+\) asks")
        reload = bscctl.Running(self, "reload", "-S", gw.daemon.control + ".ask",
                                under=user("dialout"))
        self.assertIn("only the command ask", reload.finish(3).stderr)


if __name__ == "__main__":
    ktap.main()
