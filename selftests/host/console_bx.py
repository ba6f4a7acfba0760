#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The Enet-BX dialect, without traffic: its line's tty is missing, and no module is needed."""

import os
import subprocess
import sys
import termios
import unittest

from lib import bscd, ktap
from lib.console import Box, Terminal, imported, screen
from lib.gateway import section

MENU = "1:Update and Reboot\n2:Quit and Reboot\n3:Quit\nSelect number:"
FIRST_END, SECOND_END = "PAD=0-9>\n", "05M=00:00:00:00:00:00\n"
ANSWER_ONE_PING = """
import socket, struct
icmp = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP)
print(flush=True)
words = struct.unpack(">HH", icmp.recv(100)[24:28])
icmp.sendto(struct.pack(">2xHHH", 0xffff - sum(words) % 0xffff, *words), ("127.0.0.1", 0))
"""


class Case(unittest.TestCase):
    def start(self, sections=None, lines="line", console=(), **keys):
        self.port = bscd.free_port()
        keys = {"service": "tcp", "tty": "/nonexistent/0", "listen": f"127.0.0.1:{self.port}",
                **keys}
        self.box = Box(self, "enet-bx", sections or section("line", **keys), lines, **dict(console))
        self.terminal = self.box.terminal()
        self.ask = self.terminal.ask

    def program(self):
        self.assertEqual(self.ask("@PROG", "*** PROGRAM MODE ***\n"), "")

    def pages(self):
        return self.ask("1", FIRST_END) + FIRST_END + self.ask("2", SECOND_END) + SECOND_END

    def save(self, *lines):
        self.program()
        self.terminal.type(*lines, "END")
        self.terminal.expect("*** PROGRAM END ***\n")


class ProgramMode(Case):
    def test_an_imported_screen_is_shown_again(self):
        sample = screen("enet-bx").replace("STSP=1000", f"STSP={bscd.free_port():04X}")
        self.start(imported(sample, "/nonexistent/0").replace("= 0.0.0.0:", "= 127.0.0.1:"), "bsc0")
        self.program()
        # The appliance's own addresses are not imported, and the sample has short MAC addresses.
        wanted = sample.replace("\n\n", "\n").replace("00:C0:84:06", "00:00:00:00").replace(
            "192.0.2.10", "0.0.0.0").replace("M=00:00:00", "M=00:00:00:00:00:00").replace(
            "00:00:00" + " " * 9, "00:00:00:00:00:00")
        self.assertEqual(self.pages(), wanted)
        mode = termios.tcgetattr(self.box.master)
        self.assertEqual((mode[5], mode[2] & termios.CSTOPB), (termios.B9600, termios.CSTOPB))

    def test_the_examples_of_the_manual_survive_a_restart(self):
        self.start()
        self.save("b=19200", "T2=3.5", "T10=1", "N1=5", "N4=10", "MAX=1024", "ID=E", "ID1=ABCD",
                  "ID2=", "WAIT=10", "WTM= 5", "DEFG=192.0.2.1")
        self.box.daemon.expect("line: settings changed; restarting")
        self.assertEqual(self.box.saved(), {
            "baud": "19200", "reply_timeout": "3.5s", "busy_timeout": "1s", "bid_retries": "5",
            "enq_retries": "10", "max_block": "1024", "id_expect_bid": "ABCD",
            "reconnect_delay": "10s", "idle_reset": "5min", "reconnect_guard": "on"})
        self.box.restart()
        self.program()
        self.assertLessEqual({"BPS=19200", "T2=03.5", "N1=05", "MAX=1024", "ID=E", "ID1=ABCD",
                              "WTM=", "WAIT=10", "DEFG=192.0.2.1"}, set(self.pages().split()))

    def test_every_other_setting_reaches_its_key_and_reads_back(self):
        self.start()
        near, far = bscd.free_port(), bscd.free_port()
        typed = ["TRANS=E", "BCC=CCITT", "CODE=EBCDIC", "DATA=EBCDIK", "TCPD=JIS8", "DUP=HALF",
                 "CD=E", "EOT=D", "T1=01.1", "T3=01.3", "T4=01.4", "T5=01.5", "T6=01.6", "T7=01.7",
                 "T8=01.8", "T9=01.9", "N2=12", "N3=13", "N5=15", "N6=16", "ID=E", "ID2=B", "ID3=C",
                 "ID4=D", "OPEN=LINE", "TIM=03", "PAD=9", "HOST=127.0.0.1", f"STSP={near:04X}",
                 f"STDP={far:04X}", "TRY=N", "LOG=S", "03P=0001"]
        self.save(*typed, "3I=127.0.0.3", "02I=127.0.0.2")
        self.assertEqual(self.box.saved(), {
            "transparent": "on", "bcc": "ccitt", "code": "ebcdic", "line_text": "ebcdik",
            "tcp_text": "jis8", "duplex": "half", "cd_flush": "on", "abort": "disc",
            "block_timeout": "1.1s", "bid_timeout": "1.3s", "sync_timeout": "1.4s",
            "sync_interval": "1.5s", "first_block_timeout": "1.6s", "next_block_timeout": "1.7s",
            "wack_timeout": "1.8s", "rebid_delay": "1.9s", "nak_retries": "12", "rx_retries": "13",
            "syn_count": "15", "wack_retries": "16", "id_send_bid": "B", "id_expect_ack": "C",
            "id_send_ack": "D", "open": "line", "dsr_debounce": "300ms", "leading_pads": "9",
            "connect": f"127.0.0.1:{far}", "listen": f"127.0.0.1:{near}", "tcp_timeout": "9min",
            "allow": "127.0.0.1, 127.0.0.3", "wack_interval": "1.8s", "reset_disc": "on",
            "require_eot": "on", "dsr_wait": "1min"})
        self.box.restart()
        self.program()
        self.assertLessEqual({*typed, f"01P={far:04X}", "127.0.0.2"}, set(self.pages().split()))

    def test_esc_leaves_program_mode_as_end_does(self):
        self.start()
        self.program()
        self.terminal.put("N1=5\r\n\x1b")
        self.terminal.expect("*** PROGRAM END ***\n")
        self.assertEqual(self.box.saved(), {"bid_retries": "5"})
        self.terminal.put("\x1b")
        self.terminal.expect("?\n")

    def test_enter_shows_the_next_page_or_the_one_just_changed(self):
        self.start()
        self.program()
        for typed, page in ([], 1), ([], 2), ([], 1), (["N1=5"], 1), (["2"], 1), (["TRY=S"], 2):
            self.terminal.type(*typed)
            if typed == ["2"]:
                self.terminal.until(SECOND_END)
            shown = self.ask("", FIRST_END if page == 1 else SECOND_END)
            self.assertTrue(shown.startswith(f"*** PROGRAM MODE {page}/2 ***\n"), shown)

    def test_mistakes_get_a_question_mark_and_change_nothing(self):
        self.start()
        for line in "BPS=9600", "END", "@NOPE", "@TEST00", "@TEST06", "@TEST", "@TEST011":
            self.assertEqual(self.ask(line, "\n"), "?", line)
        self.program()
        self.terminal.type("OPEN=NON")
        before = self.pages()
        for line in ["BPS=14400", "BPS", "=1", "T1=0", "T1=100", "T1=1.25", "T1=1.", "T11=1",
                     "N1=100", "MAX=1461", "MAX=0", "STSP=10000", "STSP=80", "WTM=61", "PAD=10",
                     "HOST=255.255.255.255", "06I=127.0.0.1", "ID1=" + "A" * 17, "ID1=\x1b[2J",
                     "ID1=あ", "TIM=3", "PASS=new", "01M=0", "3", "any peer=yes"]:
            self.assertEqual(self.ask(line, "\n"), "?", line)
        self.assertEqual(self.pages(), before)

    def test_an_id_cannot_become_configuration(self):
        self.start()
        text = r'a ; "#\x0a[b]=c'
        self.save("ID=E", f"ID1={text}")
        self.save("ID=D")
        self.assertEqual(self.box.saved(), {"id_expect_bid": None})
        self.box.restart()
        self.save("ID=E")
        self.box.restart()
        self.program()
        self.assertIn(f"ID1={text} <RX", self.pages())

    def test_settings_that_contradict_each_other_are_refused_together(self):
        self.start()
        self.program()
        self.terminal.type("N1=1", "OPEN=LINE", "TRANS=A", "END")
        self.terminal.expect("Not saved: OPEN=LINE cannot go with TRANS=A\n?\n")
        self.assertEqual(self.box.saved(), {})
        self.terminal.type("OPEN=NON", "END")
        self.terminal.expect("*** PROGRAM END ***\n")
        self.assertEqual(self.box.saved(), {"bid_retries": "1", "passthrough": "on",
                                            "transparent": None})

    def test_dele_gives_the_factory_values_which_need_addresses(self):
        self.start(baud=2400, code="ebcdic", bid_retries=1)
        self.program()
        self.assertRegex(self.ask("DELE", FIRST_END),
                         r"(?s)^\*\*\* DEFAULT \*\*\*\n.*BPS= 9600.*CODE=JIS8.*N1=08.*TIM=03")
        self.assertIn("nothing can connect", self.ask("END", "?\n"))
        self.terminal.type("HOST=127.0.0.1", f"STDP={self.port:04X}", "END")
        self.terminal.expect("*** PROGRAM END ***\n")
        self.assertLessEqual({"baud": "9600", "code": "ascii", "listen": None, "open": "auto",
                              "idle_close": "3min"}.items(), self.box.saved().items())

    def test_what_the_appliance_cannot_say_is_shown_and_left_alone(self):
        self.start(baud=38400, bcc="lrc", reply_timeout=1250, allow="127.0.0.0/8, ::1",
                   connect=f"localhost:{bscd.free_port()}", open="always")
        self.program()
        self.assertLessEqual({"BPS=38400", "BCC=lrc", "T2=01.250", "127.0.0.0/8", "::1",
                              "HOST=localhost", "OPEN=always"}, set(self.pages().split()))
        self.terminal.type("N1=1", "END")
        self.terminal.expect("*** PROGRAM END ***\n")
        self.assertEqual(self.box.saved(), {"bid_retries": "1"})

    def test_an_edit_of_the_table_keeps_the_peers_that_it_has_no_row_for(self):
        peers = [f"127.100.{number}.0/24" for number in range(100, 132)]
        self.start(allow=", ".join(peers))
        for row in 2, 5:
            peers[row - 1] = f"127.0.0.{row}"
            self.program()
            self.terminal.type(f"0{row}I={peers[row - 1]}", "END")
            self.terminal.expect("*** PROGRAM END ***\n")
            self.assertEqual(self.box.saved(), {"allow": ", ".join(peers)})


class Telnet(Case):
    def end(self, choice):
        self.start(console={"listen": "127.0.0.1"})
        self.terminal.expect("*** PROGRAM MODE ***\n")
        self.terminal.type("N1=1", "end", "4", choice)
        self.terminal.expect("*** PROGRAM END ***\n" + MENU * 2)

    def test_update_and_reboot(self):
        self.end("1")
        self.terminal.expect("Update Completed\nReboot Completed\nDisconnected\n")
        self.terminal.expect_close()
        self.assertEqual(self.box.saved(), {"bid_retries": "1"})
        self.box.daemon.stop()
        self.assertEqual(len(self.box.daemon.logged("line: .*restarting")), 1)

    def test_quit_and_reboot(self):
        self.end("2")
        self.terminal.expect("Reboot Completed\nDisconnected\n")
        self.box.daemon.expect("line: restarting, as asked")
        self.assertEqual(self.box.saved(), {})

    def test_quitting_disconnects_and_saves_nothing(self):
        self.end("3")
        self.terminal.expect("Disconnected\n")
        self.terminal.expect_close()
        self.box.daemon.stop()
        self.assertEqual((self.box.saved(), self.box.daemon.logged("restarting")), ({}, []))

    def test_prog_is_refused_on_the_tty_while_telnet_is_logged_in(self):
        self.start(console={"listen": "127.0.0.1"})
        master, slave = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        self.box.daemon.reload(self.box.config + section(
            "local", service="console", dialect="enet-bx", lines="line", tty=os.ttyname(slave)))
        self.box.daemon.await_state("local", "open")
        local = Terminal(master)
        self.assertEqual(local.ask("@PROG", "\n"), "@TELNET Login")
        self.terminal.type("END", "3")
        self.terminal.until("Disconnected\n")
        self.terminal.expect_close()
        self.assertEqual(local.ask("@PROG", "\n"), "*** PROGRAM MODE ***")


class Commands(Case):
    def test_stat_slog_and_clog_before_any_traffic(self):
        self.start()
        self.terminal.type("@clog", "@STAT", "@SLOG", "?")
        self.terminal.expect("*** STATUS ***\nEther=LISTEN      (0.0.0.0,0000)\n<OPEN LOG:CLOSED>\n"
                             "BSC RX=00000     BSC TX=00000\nETH RX=00000     ETH TX=00000\n"
                             "LOG NO      BSC  Enet-BX  Ether\n?\n")

    def isolated(self, *settings):
        """bscd gets a network of its own, with nothing but loopback."""
        if ktap.run("unshare", "-rn", "true", check=False).returncode:
            self.skipTest("needs a network namespace")
        script = "ip link set lo up"
        for name, value in settings:
            script += f"; echo {value} >/proc/sys/net/ipv4/{name}"
        self.start(allow="127.0.0.1, 127.0.0.2", console={
            "wrapper": ["unshare", "-rn", "sh", "-ec", script + '; exec "$@"', "-"]})

    def test_test_pings_a_host_of_the_table_with_either_kind_of_socket(self):
        for settings in [], [("ping_group_range", "0 0")]:
            self.isolated(*settings)
            self.terminal.type("@TEST02", "@TEST3")
            self.terminal.expect("@ECHO OK\n@OPEN ERROR\n")

    def test_test_of_a_silent_host_and_of_one_that_falls_silent(self):
        self.isolated(("icmp_echo_ignore_all", 1))
        silent = self.terminal
        silent.type("@TEST01")
        self.isolated(("icmp_echo_ignore_all", 1))
        host = self.enterContext(subprocess.Popen(
            ["nsenter", "-U", "-n", "--preserve-credentials", "-t", str(self.box.daemon.pid),
             sys.executable, "-c", ANSWER_ONE_PING], stdout=subprocess.PIPE))
        self.addCleanup(host.kill)
        host.stdout.readline()
        self.terminal.type("@TEST01")
        self.terminal.expect("@ECHO ERROR\n")
        silent.expect("@NO ECHO\n")


if __name__ == "__main__":
    ktap.main()
