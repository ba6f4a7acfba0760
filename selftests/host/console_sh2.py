#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The Enet-SH2 dialect. Its lines' ttys are missing, so that no module is needed."""

import socket
import termios
import unittest

from lib import bscd, ktap
from lib.console import PASSWORD, Box, imported, screen
from lib.gateway import section

CONF, CH0, CH1, CH2, CH3 = "CONF > ", "CH0 > ", "CH1 > ", "CH2 > ", "CH3 > "


class Dialect(unittest.TestCase):
    def start(self, sections=None, lines="line", console=(), **keys):
        self.port = bscd.free_port()
        keys = {"service": "hsms", "tty": "/nonexistent/0", "listen": f"127.0.0.1:{self.port}",
                **keys}
        self.box = Box(self, "enet-sh2", sections or section("line", **keys), lines,
                       **{"echo": "off", **dict(console)})
        self.terminal = self.box.terminal()
        self.terminal.expect(CONF)
        self.ask = self.terminal.ask

    def save(self, *lines):
        self.terminal.type(*lines, "ret", "save")
        self.assertNotIn("??", self.terminal.until(
            "section erase OK ( a03f0000 )\nSaving is successful.\n"
            "Please turn OFF once then turn ON the power to restart Enet-SH2.\n"))
        self.terminal.until(CONF)

    def test_an_imported_screen_is_shown_again_letter_for_letter(self):
        sample = screen("enet-sh2").replace("5003", str(bscd.free_port()))
        self.start(imported(sample, "/nonexistent/0"), "secs0", console={"echo": None})
        self.terminal.type("ch0", "ch2")
        self.assertEqual(CONF + self.terminal.until(CH2) + "CH2 >\n",
                         sample[sample.index("CONF > ch0"):])
        self.assertEqual(termios.tcgetattr(self.box.master)[5], termios.B57600)

    def test_the_example_of_the_manual_survives_a_restart(self):
        self.start(console={"password": True})
        self.assertEqual(self.ask("n", CONF), "")
        self.assertEqual(self.ask("password", "PASSWORD : "), "")
        self.assertEqual(self.ask(PASSWORD, CONF), "\n")
        self.assertEqual(self.ask("IP 192.0.2.059", CONF), "now IP = 192.0.2.59\n")
        self.assertIn("DVID   = NONE\n", self.ask("CH0", CH0))
        self.assertEqual(self.ask("dvid 12AD", CH0), "now DVID = 12AD\n")
        self.save()
        self.box.daemon.expect("line: settings changed; restarting")
        self.assertEqual(self.box.saved(), {"device_id": "0x12AD"})
        self.box.restart().expect(CONF)
        self.assertIn("IP       = 192.0.2.59\n", self.ask("display", CONF))
        self.assertIn("DVID   = 12AD\n", self.ask("ch0", CH0))

    def test_looking_needs_no_password_and_changing_does(self):
        self.start(console={"password": True, "echo": "on"})
        self.assertIn("MODEL    = Enet-SH2\n", self.ask("display", CONF))
        self.terminal.type("password", "9753", "ip 192.0.2.1", "save")
        self.terminal.expect(f"password\nPASSWORD : \n??\n{CONF}ip 192.0.2.1\n??\n{CONF}save\n??\n")

    def test_with_no_password_file_a_script_may_type_its_old_password(self):
        self.start()
        self.terminal.type("password", "9753")
        self.terminal.expect("PASSWORD : \n" + CONF)

    def test_every_setting_reaches_its_key_and_reads_back(self):
        self.start()
        port = bscd.free_port()
        secs = ["ENTITY MASTER", "BRATE 14400", "DVID 0102", "T1 101", "T2 102", "T3 103", "T4 104",
                "RETRY 5", "CKDBL OFF", "CKDVID ON", "S9F1 OFF", "S9F9 ON", "S9F11 ON"]
        hsms = ["ENTITY ACTIVE", f"PORT {port}", "DSTIP 127.0.0.1", "DVID 8304", "T3 203", "T5 205",
                "T6 206", "T7 207", "T8 208", "LINK 9", "CKDBL ON", "CKDVID ON", "S9F1 ON",
                "S9F9 OFF", "S9F11 OFF"]
        self.save("log_port 5999", "subnet 255.0.0.0", "gateway 192.0.2.1", "ch0", *secs, "ch2",
                  *hsms)
        self.assertEqual(self.box.saved(), {
            "role": "equipment", "baud": "14400", "device_id": "0x0102", "t1": "101ms",
            "t2": "102ms", "line_t3": "103ms", "t4": "104ms", "rty": "5", "duplicate_check": "off",
            "line_check_id": "on", "line_s9": "f9, f11", "listen": None,
            "connect": f"127.0.0.1:{port}", "session_id": "0x8304", "tcp_t3": "203ms",
            "t5": "205ms", "t6": "206ms", "t7": "207ms", "t8": "208ms", "linktest": "9s",
            "tcp_duplicate_check": "on", "tcp_check_id": "on", "tcp_s9": "f1",
            "abort_replies": "off", "probe_host": "off"})
        self.box.restart().expect(CONF)
        self.assertTrue(self.ask("display", CONF).endswith(
            "SUBNET   = 255.0.0.0\nGATEWAY  = 192.0.2.1\nLOG PORT = 5999\n"))
        for level, prompt, typed in ("ch0", CH0, secs), ("ch2", CH2, hsms):
            shown = self.ask(level, prompt).splitlines()[1:]
            self.assertEqual([" ".join(line.split()[0:3:2]) for line in shown], typed)

    def test_a_new_port_takes_effect_and_keeps_the_address_and_the_peers(self):
        self.start(allow="127.0.0.0/8")
        port = bscd.free_port()
        self.save("ch2", "entity active", "dstip 127.0.0.1", f"port {bscd.free_port()}")
        self.save("ch2", "entity passive", f"port {port}")
        self.box.daemon.expect(f"line: listening on 127.0.0.1:{port}")
        socket.create_connection(("127.0.0.1", port)).close()
        self.assertEqual(self.box.saved(), {"listen": f"127.0.0.1:{port}", "connect": None,
                                            "allow": "127.0.0.0/8"})

    def test_a_long_list_of_peers_comes_back_whole_after_a_spell_as_the_active_side(self):
        peers = ", ".join(f"127.100.{number}.0/24" for number in range(100, 132))
        self.start(allow=peers)
        self.save("ch2", "entity active", "dstip 127.0.0.1", f"port {bscd.free_port()}")
        self.save("ch2", "entity passive")
        self.assertEqual(self.box.saved()["allow"], peers)

    def test_what_the_appliance_cannot_say_is_shown_and_left_alone(self):
        self.start(baud=115200, linktest="1500ms", max_message=99999)
        self.assertIn("BRATE  = 115200\n", self.ask("ch0", CH0))
        self.assertIn("LINK   = 1.5 sec\n", self.ask("ch2", CH2))
        self.save("t5 20")
        self.assertEqual(self.box.saved(), {"t5": "20ms"})

    def test_mistakes_get_two_question_marks(self):
        self.start()
        for level, prompt, lines in [
            ("ret", CONF, ["dbg", "ch1", "ch4", "t1 500", "model X", "ip 1.2.3", "ip 1.2.3.256",
                           "save now"]),
            ("ch0", CH0, ["brate 1200", "dvid 8000", "dvid 12", "dvid 12AG", "t1 0", "t1 60001",
                          "t1 -5", "t1 4294967796", "t1 5 00", "retry 32", "entity active",
                          "port 5000", "ckdbl yes", "save", "load", "t1=500"]),
            ("ch2", CH2, ["brate 9600", "port 0", "port 65536", "dvid FFFF", "peers x"]),
        ]:
            before = self.ask(level, prompt) and self.ask("display", prompt)
            for line in lines:
                self.assertEqual(self.ask(line, prompt), "??\n", line)
            self.assertEqual(before and self.ask("display", prompt), before)

    def test_help_lists_the_commands_of_its_level(self):
        self.start()
        self.assertRegex(self.ask("?", CONF), r"(?s)MACADDR.*LOG_PORT \[number\].*LOAD SAVE\n$")
        self.ask("ch2", CH2)
        self.assertRegex(self.ask("?", CH2), r"(?s)^ENTITY   \[PASSIVE ACTIVE\].*LINK.* RET\n$")

    def test_nothing_changes_before_save_and_load_drops_the_edits(self):
        self.start()
        self.terminal.type("ch0", "t1 700", "t1", "ret", "load", "ch0")
        self.terminal.until(f"{CH0}T1 = 700 ms\n{CH0}{CONF}{CONF}")
        self.assertIn("T1     = 500 ms\n", self.terminal.until(CH0))
        self.save()
        self.assertEqual(self.box.saved(), {})
        self.box.daemon.stop()
        self.assertEqual(self.box.daemon.logged("restarting"), [])

    def test_two_lines_are_checked_together_and_only_a_changed_one_restarts(self):
        ports = bscd.free_port(), bscd.free_port()
        self.start("".join(section(name, service="hsms", tty=f"/nonexistent/{name}",
                                   listen=f"127.0.0.1:{port}") for name, port in zip("ab", ports)),
                   "a, b")
        self.assertTrue(self.ask("ch1", CH1).startswith("[ CH-1 : SECS ]\n"))
        self.save("t1 700")
        self.box.daemon.expect("^b: settings changed")
        self.assertEqual(self.box.daemon.logged("^a: settings changed"), [])

        self.terminal.type("ch3", f"port {ports[0]}", "t5 20", "ret", "save")
        self.assertRegex(self.terminal.until("??\n"), r"Not saved: .*already used by \[a\]")
        self.assertEqual(self.box.saved("b"), {"t1": "700ms"})
        self.save("ch2", f"port {ports[1]}")
        self.box.daemon.expect(f"^a: listening on 127.0.0.1:{ports[1]}")
        self.assertEqual(self.box.saved("b")["t5"], "20ms")

    def test_active_needs_a_destination(self):
        self.start()
        self.terminal.type("ch2", "entity active", "ret", "save")
        self.terminal.until("Not saved: ENTITY is ACTIVE, but there is no DSTIP\n??\n")


if __name__ == "__main__":
    ktap.main()
