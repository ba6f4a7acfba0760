#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What all consoles share: keys, passwords, Telnet, bounds and saving."""

import os
import random
import select
import socket
import time
import unittest

from lib import bscd, ktap
from lib.console import PASSWORD, Box, Terminal
from lib.converter import vanish
from lib.gateway import section

PROMPT = "CONF > "


def gateway(name="line", **keys):
    return section(name, **{"service": "hsms", "tty": f"/nonexistent/{name}",
                            "listen": f"127.0.0.1:{bscd.free_port()}", **keys})


def remote(test, listen="127.0.0.1", **keys):
    return Box(test, "enet-sh2", gateway(), listen=listen, **keys)


def ready(box):
    terminal = box.terminal()
    terminal.expect(PROMPT)
    return terminal


def timers(terminal):
    terminal.ask("ch0", "CH0 > ")
    values = [terminal.ask(name, "CH0 > ").split()[-2] for name in ("t1", "t2", "t4")]
    terminal.ask("ret", PROMPT)
    return values


class Keys(unittest.TestCase):
    def test_bad_keys_are_refused_with_their_cause(self):
        good = {"service": "console", "dialect": "enet-sh2", "lines": "line", "tty": "/dev/x"}
        self.assertEqual(bscd.check(gateway() + section("c", **good)).returncode, 0)
        for keys, cause in [
            ({"tty": None, "listen": 2323}, "listen needs password_file"),
            ({"tty": None}, "needs either tty or listen"),
            ({"listen": 2323, "password_file": "/x"}, "not both"),
            ({"password_file": "x"}, "starts with /"),
            ({"dialect": None}, "needs the key dialect"),
            ({"dialect": "sas20"}, r"no section \[line\] with service = serial"),
            ({"lines": "other"}, r"no section \[other\]"),
            ({"lines": "line, LINE"}, "named twice"),
            ({"lines": "a b c"}, "one or two sections"),
            ({"idle_timeout": "1441min"}, "idle_timeout"),
            ({"lines": ""}, "one or two sections"),
            ({"lines": "a b", "dialect": "enet-bx"}, "Enet-BX has only one"),
            ({"tty": "/nonexistent/line"}, "already used"),
        ]:
            done = bscd.check(gateway() + section("c", **{**good, **keys}))
            self.assertNotEqual(done.returncode, 0, keys)
            self.assertRegex(done.stderr, rf"bscd.conf:\d+: .*{cause}")


class Passwords(unittest.TestCase):
    def test_ipv4_and_ipv6_both_need_the_password(self):
        box = remote(self, "[::]", allow="127.0.0.1, ::1")
        for host in "127.0.0.1", "::1":
            box.connect(host).log_in().expect(PROMPT)
        started = time.monotonic()
        terminals = [box.connect(host) for host in ("127.0.0.1", "::1")]
        for terminal in terminals:
            terminal.type("display")
        for terminal in terminals:
            terminal.expect("\nLogin incorrect\nPassword : ")
        self.assertGreater(time.monotonic() - started, 0.95, "two connections guess faster")
        box.daemon.expect(r"wrong password from \[::1\]:")
        self.assertEqual(box.daemon.counters("console"),
                         {"logins": 2, "wrong_passwords": 2, "saves": 0, "save_failures": 0,
                          "abandoned_edits": 0, "refused_connections": 0})

    def test_allow_holds_for_ipv4_and_ipv6(self):
        for allow, inside, outside in [("127.0.0.0/8", "127.0.0.1", "::1"),
                                       ("::1", "::1", "127.0.0.1"), ("::/0", "::1", "127.0.0.1")]:
            box = remote(self, "[::]", allow=allow)
            box.connect(inside).log_in().expect(PROMPT)
            self.assertRaises(ConnectionError, box.connect, outside)
            box.daemon.expect("console: refused .*not listed in allow")

    def test_three_near_misses_close_the_connection_and_are_not_logged(self):
        box, started = remote(self), time.monotonic()
        terminal = box.connect()
        terminal.type("", PASSWORD[:-1], PASSWORD + " ", PASSWORD)
        terminal.expect("\nLogin incorrect\nPassword : " * 2 + "\nLogin incorrect\n")
        terminal.expect_close()
        self.assertGreater(time.monotonic() - started, 2.9)
        self.assertEqual(box.daemon.logged("sesam"), [])

    if ktap.LONG:
        def test_the_wait_stops_at_8_s_and_a_stranger_has_a_minute(self):
            box, times = remote(self), []
            stranger, started = box.connect(), time.monotonic()
            for _ in range(6):
                box.connect().ask("9753", "Login incorrect")
                times.append(time.monotonic())
            self.assertTrue(7.5 < times[5] - times[4] < 15, times)
            self.assertTrue(select.select([stranger.sock], [], [], 60)[0])
            stranger.expect_close()
            self.assertGreater(time.monotonic() - started, 59)

    def test_a_bad_file_admits_nobody(self):
        for text, cause in [("", "1 to 255"), ("x" * 256, "1 to 255"), ("\tx", "printable ASCII")]:
            box = remote(self)
            with open(box.keys["password_file"], "w") as file:
                file.write(text)
            self.assertIn("incorrect", box.connect().ask(text[:255], "Password : "))
            box.daemon.expect(f"nobody can log in: .*{cause}")

    def test_a_missing_file_admits_nobody_until_it_is_there(self):
        box = remote(self)
        path, terminal = box.keys["password_file"], box.connect()
        os.unlink(path)
        self.assertIn("incorrect", terminal.ask("", "Password : "))
        box.daemon.expect("nobody can log in: .*No such file")
        with open(path, "w", encoding="utf-16") as file:
            file.write("x" * 255)
        self.assertEqual(terminal.ask("x" * 255, PROMPT), "\n")

    def test_idle_strangers_lock_nobody_out(self):
        box = remote(self)
        first, strangers = ready(box), [box.connect() for _ in range(20)]
        ready(box)
        strangers[0].expect_close()
        first.ask("", PROMPT)

    def test_a_ninth_session_is_refused(self):
        box = remote(self)
        terminals = [ready(box) for _ in range(8)]
        self.assertRaises(ConnectionError, box.connect)
        box.daemon.await_troubles("console", "no_room")
        self.assertEqual(box.daemon.counters("console")["refused_connections"], 1)
        terminals[0].sock.close()
        box.daemon.await_troubles("console")

    def test_a_session_whose_peer_has_vanished_gives_up_its_place(self):
        box = remote(self)
        idle, vanished, *_ = [ready(box) for _ in range(8)]
        vanished.ask("ch0", "CH0 > ")
        vanished.ask("t1 700", "CH0 > ")
        vanish(vanished.sock)
        ready(box)
        idle.ask("", PROMPT)
        box.daemon.expect("the session of %s:%d ended with edits that were not saved" %
                          vanished.sock.getsockname())
        self.assertEqual(box.daemon.counters("console")["abandoned_edits"], 1)

    def test_typing_is_a_sign_of_life_and_telnet_keepalive_is_not(self):
        box = remote(self, idle_timeout="1500ms")
        typist, idle = ready(box), ready(box)
        for letter in "model":
            time.sleep(0.5)
            typist.put(letter)
            if not select.select([idle.sock], [], [], 0)[0]:
                idle.put(b"\xff\xf1")
        self.assertEqual(typist.ask("", PROMPT), "MODEL = Enet-SH2\n")
        self.assertTrue(select.select([idle.sock], [], [], 0)[0])

    def test_a_new_idle_timeout_applies_to_a_session_without_ending_it(self):
        box = remote(self)
        terminal = ready(box)
        self.assertTrue(box.daemon.reload(box.config + "idle_timeout = 1min\n"))
        box.daemon.expect("console: settings changed")
        terminal.ask("", PROMPT)
        self.assertTrue(box.daemon.reload(box.config + "idle_timeout = 100ms\n"))
        terminal.expect_close()

    def test_an_idle_session_ends_and_its_edits_go(self):
        box = Box(self, "enet-sh2", gateway(), password=True, idle_timeout="1s", echo="off")
        terminal = ready(box)
        terminal.type("password", PASSWORD, "ch0", "t1 700")
        terminal.until("now T1 = 700 ms\nCH0 > ")
        terminal.expect(PROMPT)
        # These lines go in one write, or this session might time out between them.
        terminal.type("ch0", "t1", "ret", "ip 192.0.2.1")
        terminal.until(f"CH0 > T1 = 500 ms\nCH0 > {PROMPT}??\n")
        ready(remote(self, idle_timeout="200ms")).expect_close()

    def test_a_half_typed_line_does_not_reach_the_next_session_on_a_tty(self):
        terminal = ready(Box(self, "enet-sh2", gateway(), password=True, idle_timeout="1s",
                             echo="off"))
        terminal.put("ch0\rabc")
        terminal.until(PROMPT)
        self.assertEqual(terminal.ask("model", PROMPT), "MODEL = Enet-SH2\n")


class Bytes(unittest.TestCase):
    def setUp(self):
        self.box = remote(self)

    def test_a_telnet_client_is_answered_and_sees_no_password(self):
        terminal = self.box.connect()
        # DO ECHO, DO SGA, WILL NAWS with its subnegotiation, DO STATUS, NOP; a byte at a time
        for byte in (b"\xff\xfd\x01\xff\xfd\x03\xff\xfb\x1f\xff\xfa\x1f\x00\xff\xff\r\x18\xff\xf0"
                     b"\xff\xfd\x05Open \xff\xf1sesame\r\0"):
            terminal.put(bytes([byte]))
        terminal.expect(b"\xff\xfe\x1f\xff\xfc\x05\r\nCONF > ")
        terminal.put(b"modex\x7fl\r\0")
        terminal.expect("modex\b \bl\nMODEL = Enet-SH2\n" + PROMPT)

    def test_cr_lf_and_both_each_end_one_line(self):
        terminal = ready(self.box)
        terminal.put("model\rmodel\nmodel\r\nbad\r")
        terminal.expect(("MODEL = Enet-SH2\n" + PROMPT) * 3 + "??\n" + PROMPT)

    def test_escapes_are_neither_echoed_nor_obeyed(self):
        terminal = ready(self.box)
        terminal.put(b"\xff\xfd\x01ip 192.0.2.1\x1b[2J\x9b\xff\xff\r")
        terminal.expect("ip 192.0.2.1?[2J??\n??\n" + PROMPT)

    def test_a_line_over_255_characters_is_one_mistake(self):
        terminal = ready(self.box)
        terminal.type("ip 192.0.2.1".ljust(256), "ip 192.0.2.1".ljust(1000000), "ip".ljust(255))
        terminal.expect(f"??\n{PROMPT}??\n{PROMPT}IP = 0.0.0.0\n")

    def test_junk_saves_nothing(self):
        terminal = ready(self.box)
        terminal.put(random.Random(1).randbytes(100000).replace(b"\xff", b"") + b"\rmodel\r")
        terminal.until("MODEL = Enet-SH2")
        self.assertFalse(os.path.exists(self.box.saved_path))

    def test_a_client_that_never_reads_is_stopped_and_holds_up_nobody(self):
        deaf, sent = ready(self.box).sock, 0
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
        while select.select([], [deaf], [], 0.5)[1]:
            sent += deaf.send(b"display\r" * 500)
            self.assertLess(sent, 16 << 20, "bscd never stopped reading")
        ready(self.box)

    def test_a_script_that_closes_its_end_is_still_served(self):
        terminal = self.box.connect()
        terminal.type(PASSWORD, "ch0", "t1 700", "ret", "save")
        terminal.sock.shutdown(socket.SHUT_WR)
        terminal.until("Saving is successful.")
        self.assertEqual(self.box.saved(), {"t1": "700ms"})

    def test_a_tty_that_hangs_up_is_opened_again(self):
        link = os.path.join(self.box.daemon.folder, "tty")
        self.assertTrue(self.box.daemon.reload(gateway() + section(
            "console", service="console", dialect="enet-sh2", lines="line", tty=link)))
        for _ in range(2):
            master, slave = os.openpty()
            os.symlink(os.ttyname(slave), link)
            Terminal(master).until(PROMPT)
            os.unlink(link)
            os.close(slave)
            os.close(master)
            self.box.daemon.expect("console: lost ")


class Saving(unittest.TestCase):
    OLD, NEW = ["700"] * 3, ["900"] * 3

    def save(self, terminal, value):
        terminal.type("ch0", f"t1 {value}", f"t2 {value}", f"t4 {value}", "ret", "save")

    def saved_box(self):
        box = remote(self)
        terminal = ready(box)
        self.save(terminal, 700)
        terminal.until("Saving is successful.")
        return box

    def test_two_sessions_keep_each_others_changes(self):
        box = remote(self)
        first, second = ready(box), ready(box)
        for terminal, line in (first, "t1 700"), (second, "t2 900"):
            terminal.type("ch0", line, "ret")
            terminal.until(PROMPT)
        for terminal in first, second:
            self.assertIn("successful", terminal.ask("save", PROMPT))
        self.assertEqual(timers(first), ["700", "900", "45000"])
        self.assertEqual(box.saved(), {"t1": "700ms", "t2": "900ms"})

    def test_a_reload_keeps_what_was_saved_and_says_so(self):
        box = self.saved_box()
        self.assertTrue(box.daemon.reload(box.config.replace("[line]\n", "[line]\nt1 = 123\n")))
        box.daemon.expect("line: t1: .*saved.conf overrides")
        self.assertEqual(timers(ready(box)), self.OLD)

    def test_a_file_of_another_version_is_refused(self):
        box = self.saved_box()
        with open(box.saved_path, "r+") as file:
            text = file.read()
            self.assertIn("\nversion = 1\n", text)
            file.seek(0)
            file.write(text.replace("version = 1", "version = 2"))
        self.assertFalse(box.daemon.reload())
        box.daemon.expect(r"saved.conf:\d+: expected version = 1")

    def test_a_full_disk_is_reported_and_leaves_the_old_settings(self):
        box = self.saved_box()
        ktap.run("prlimit", "--pid", box.daemon.pid, "--fsize=100:")
        terminal = ready(box)
        self.save(terminal, 900)
        self.assertNotIn("successful", terminal.until("Not saved: File too large"))
        ktap.run("prlimit", "--pid", box.daemon.pid, "--fsize=unlimited:")
        box.restart().expect(PROMPT)
        self.assertEqual(timers(ready(box)), self.OLD)

    def test_a_kill_at_each_step_of_a_save_leaves_the_old_or_the_new(self):
        strace = [ktap.tool("strace"), "-f", "-o", "/dev/null"]
        for call, number, left in [("write", 1, self.OLD), ("fsync", 1, self.OLD),
                                   ("/^rename", 1, self.OLD), ("fsync", 2, self.NEW)]:
            box = self.saved_box()
            box.daemon.stop()
            only = ["-P", box.saved_path, "-P", box.saved_path + ".new"] * (call == "write")
            box.daemon.wrapper = strace + only + ["-e", f"inject={call}:signal=KILL:when={number}"]
            box.daemon.start()
            self.save(ready(box), 900)
            self.assertEqual(box.daemon.process.wait(20), -9)
            box.daemon.kill()
            box.daemon.wrapper = []
            box.daemon.start()
            self.assertEqual(timers(ready(box)), left, call)

    def test_kills_at_random_never_leave_a_mix(self):
        box, source = self.saved_box(), random.Random(1)
        for _ in range(300 if ktap.LONG else 15):
            terminal = ready(box)
            self.assertIn(timers(terminal), [self.OLD, self.NEW])
            for value in [900, 700] * 20:
                self.save(terminal, value)
            terminal.until("successful")
            time.sleep(source.random() / 100)
            box.daemon.kill()
            box.daemon.start()


if __name__ == "__main__":
    ktap.main()
