#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Tests bscctl import on sample screens, on terminal logs of them, and on damaged ones."""

import re
import tempfile
import unittest

from lib import bscd, ktap
from lib.console import screen

SH2, BX, SAS20 = SAMPLES = [screen(name) for name in ("enet-sh2", "enet-bx", "sas20")]
SECOND_PAIR = SH2[SH2.index("CONF > ch0"):].replace("H-0", "H-1").replace("H-2", "H-3").replace(
    "CH0", "CH1").replace("CH2", "CH3").replace("5003", "5004")


def attempt(capture, *options):
    with tempfile.TemporaryDirectory() as folder:
        with open(f"{folder}/capture.log", "wb") as file:
            file.write(capture if isinstance(capture, bytes) else capture.encode())
        return ktap.run("bscctl", "import", *options, "capture.log", check=False, cwd=folder)


def edited(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def pairs(text):
    """Parses keys that are written as "a=1 b=2"."""
    return dict(word.split("=") for word in text.split())


class Case(unittest.TestCase):
    def output(self, capture, *options):
        done = attempt(capture, *options)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def sections(self, capture, *options):
        """Imports a screen, checks that bscd accepts it, and returns each section's keys."""
        text, found = self.output(capture, *options), {}
        warnings = [f"bscd.conf:{number}: warning: {match[2]} is a placeholder; "
                    f"name the serial port in {match[1]}"
                    for number, line in enumerate(text.splitlines(), 1)
                    if (match := re.match(r"(\w+) = (/dev/CHANGE-ME\S+)", line))]
        done = bscd.check(text)
        self.assertEqual((done.returncode, done.stderr.splitlines()), (0, warnings))
        for name, body in re.findall(r"^\[(.*)\]\n((?:.+\n)*)", text, re.M):
            found[name] = dict(re.findall(r"^(\w+) = (.*?)(?: +;.*)?$", body, re.M))
        return found

    def keys(self, capture):
        (keys,) = self.sections(capture).values()
        return keys

    def has(self, capture, wanted, absent=""):
        keys = self.keys(capture)
        self.assertEqual({key: keys.get(key) for key in [*pairs(wanted), *absent.split()]},
                         {**pairs(wanted), **dict.fromkeys(absent.split())})

    def refused(self, capture, line, cause):
        done = attempt(capture)
        self.assertEqual((done.returncode, done.stdout), (1, ""), cause)
        self.assertRegex(done.stderr,
                         rf"\Abscctl: capture.log{f':{line}' if line else ''}: [ -~]*\n\Z")
        self.assertIn(cause, done.stderr)


class EnetSh2(Case):
    def test_the_sample(self):
        self.assertEqual(self.sections(SH2, "--tty", "/dev/ttyS3"), {"secs0": pairs("""
            service=hsms tty=/dev/ttyS3 connect=127.0.0.1:5003 max_message=65536 role=host baud=9600
            device_id=0x1111 t1=2000ms t2=15000ms line_t3=45000ms t4=45000ms rty=3
            duplicate_check=off line_check_id=off line_s9=none session_id=0x1111 tcp_t3=45000ms
            t5=10000ms t6=10000ms t7=10000ms t8=10000ms linktest=0s tcp_duplicate_check=off
            tcp_check_id=off tcp_s9=none abort_replies=off probe_host=off""")})
        self.assertRegex(self.output(SH2), r"(?ms)^# IP = 192.0.2.59: .*operating system.*"
                         r"^tty = /dev/CHANGE-ME-1 +; a placeholder.*^# log_listen = 0.0.0.0:5999$")

    def test_both_pairs_of_channels_or_the_second_alone(self):
        second = edited(SECOND_PAIR, "SLAVE", "MASTER", "ACTIVE", "PASSIVE",
                        "DSTIP  = 127.0.0.1\n", "", "S9F9   = OFF", "S9F9   = ON")
        both = self.sections(SH2 + second, "--tty", "/dev/a", "--tty", "tcp:localhost:4001")
        self.assertEqual([[keys.get(key) for key in ("tty", "role", "listen", "line_s9")]
                          for keys in both.values()],
                         [["/dev/a", "host", None, "none"],
                          ["tcp:localhost:4001", "equipment", "0.0.0.0:5004", "f9"]])
        self.assertEqual(self.sections(second, "--tty", "/dev/a")["secs1"]["tty"], "/dev/a")

    def test_the_last_value_wins_on_its_own_channel(self):
        self.has(SH2 + "CH2 > t3 500\nnow T3 = 500 ms\nCH2 > t5 1\n??\nCH2 > \n"
                 "CH0 > dvid 12ad\nnow DVID = 12AD\nCH2 > dvid 12ad\nnow DVID = 12AD\n",
                 "tcp_t3=500ms line_t3=45000ms t5=10000ms device_id=0x12AD session_id=0x12AD")
        self.has(SH2 + edited(SH2, "9600", "2400"), "baud=2400")

    def test_ids_that_differ_bring_a_warning(self):
        done = attempt(SH2 + "CH0 > dvid 12ad\nnow DVID = 12AD\n")
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stderr, r"\Abscctl: .*\[secs0\] the two DVIDs differ.*\n\Z")
        self.assertRegex(done.stdout, "(?ms)^# Warning: the two DVIDs.*^device_id = 0x12AD"
                         ".*^session_id = 0x1111")

    def test_an_address_with_leading_zeros_is_decimal(self):
        self.has(edited(SH2, "127.0.0.1", "127.000.000.010"), "connect=127.0.0.10:5003")

    def test_a_damaged_screen_is_refused_at_its_line(self):
        for old, new, line, cause in [
            ("9600", "96O0", 11, 'BRATE = "96O0": expected one of 2400'),
            ("2000 ms", "20 00 ms", 13, "T1"),
            ("2000 ms", "2000 sec", 13, "T1"),
            ("= 2000 ms", "=", 13, "T1"),
            ("DVID   = 1111", "DVID   = 111", 12, "four hexadecimal digits"),
            ("DVID   = 1111", "DVID   = 8000", 12, "up to 7FFF"),
            ("RETRY  = 3", "RETRY  = 4294967299", 17, "0 to 31"),
            ("RETRY ", "RETR#Y", 17, "RETRY of CH0 is missing or damaged"),
            ("T4     = 45000 ms\n", "", 15, "T4 of CH0 is missing"),
            ("5003", "65536", 26, "1 to 65535"),
            ("DSTIP  = 127.0.0.1\n", "", 26, "DSTIP of CH2 is missing"),
            ("127.0.0.1", "0.0.0.0", 25, "no DSTIP"),
            ("CONF > ch0\n[ CH-0 : SECS ]\n", "", 8, "not under its channel's heading"),
        ]:
            self.refused(edited(SH2, old, new), line, cause)
        self.refused(SH2[:SH2.index("CH0 > ch2")], 22, "ENTITY of CH2 is missing")
        self.refused(SH2[:SH2.index("CONF > ch0")], 0, "no channel's screen")
        self.refused((SH2 + SECOND_PAIR).replace("ACTIVE", "PASSIVE").replace("5004", "5003"), 59,
                     "the same PORT")


class EnetBx(Case):
    def test_the_sample(self):
        self.assertEqual(self.sections(BX, "--tty", "/dev/ttyS3"), {"bsc0": pairs("""
            service=tcp tty=/dev/ttyS3 listen=0.0.0.0:4096 allow=127.0.0.1 connect=127.0.0.1:8192
            open=auto idle_close=5min master=on max_burst=1 baud=9600 transparent=off bcc=crc16
            max_block=1460 code=ascii duplex=full cd_flush=off abort=eot block_timeout=6s
            reply_timeout=3s bid_timeout=3s sync_timeout=3s sync_interval=1s first_block_timeout=4s
            next_block_timeout=4s wack_timeout=3s rebid_delay=3s busy_timeout=1s bid_retries=8
            nak_retries=3 rx_retries=3 enq_retries=3 syn_count=5 wack_retries=5 leading_pads=0
            reconnect_delay=120s tcp_timeout=9min idle_reset=0min reconnect_guard=on reset_disc=on
            require_eot=on wack_interval=3s""")})

    def test_ways_of_opening(self):
        self.has(edited(BX, "OPEN=AUTO", "OPEN=LINE"), "open=line dsr_debounce=500ms", "idle_close")
        self.has(edited(BX, "OPEN=AUTO", "OPEN=NON", "TIM=05", ""), "open=none", "connect")
        self.has(edited(BX, "01P=2000", "01P=0000"), "open=auto", "listen allow")
        self.assertEqual(self.keys(edited(BX, "03I= 0.0.0.0", "03I= 127.0.0.3", "03P=0000",
                                          "03P=0001", "04I= 0.0.0.0", "04I= 127.0.0.4"))["allow"],
                         "127.0.0.1, 127.0.0.3")

    def test_text_codes_become_keys_except_in_passthrough(self):
        ebcdic = edited(BX, "CODE=JIS8", "CODE=EBCSIC", "DATA=JIS8", "DATA=EBCDIK")
        self.has(ebcdic, "code=ebcdic line_text=ebcdik tcp_text=jis8")
        self.has(edited(ebcdic, "TRANS=D", "TRANS=A"), "passthrough=on", "transparent line_text")

    def test_ids_apply_only_when_they_are_on(self):
        named = edited(BX, "ID1=    ", "ID1=A=1 ", "ID4=    ", "ID4=DEFG")
        self.has(named, "", "id_expect_bid id_send_ack")
        keys = self.keys(edited(named, "ID=D", "ID=E"))
        self.assertEqual([keys["id_expect_bid"], keys["id_send_ack"]], ["A=1", "DEFG"])

    def test_the_password_is_never_copied(self):
        self.assertEqual(self.output(edited(BX, "PASS=", "PASS=N1=77") + "PASS=secret\n"),
                         self.output(BX))

    def test_what_was_typed_counts_unless_it_was_refused(self):
        self.has(BX + "b=19200\nMAX=9999\n?\nN1=7\n?\nN2=4\n01I=127.0.0.9\nEND\n",
                 "baud=19200 max_block=1460 bid_retries=8 nak_retries=4 connect=127.0.0.9:8192")

    def test_a_damaged_screen_is_refused_at_its_line(self):
        for old, new, line, cause in [
            ("BPS= 9600", "BPS= 96 00", 4, "BPS"),
            ("T2=03.0", "T2=03,0", 6, "0.1 to 99.9 seconds"),
            ("T2=03.0", "T2=0 3.0", 6, "T2"),
            ("N4=03", "N4 03", 12, "N4 is missing"),
            ("DATA=JIS8", "DATA=EBCDIC", 5, "CODE and DATA of one kind"),
            ("TIM=05", "TLM=05", 16, "TIM is missing"),
            ("STSP=1000", "STSP=100", 23, "four hexadecimal digits"),
            ("TRANS=D", "TRANS=\ufffd", 4, r"\xef\xbf\xbd"),
        ]:
            self.refused(edited(BX, old, new), line, cause)
        self.refused(edited(BX, "TRANS=D", "TRANS=A", "OPEN=AUTO", "OPEN=LINE"), 16, "cannot go")
        self.refused(edited(BX, "STSP=1000", "STSP=0000", "STDP=2000", "STDP=0000"), 23,
                     "nothing can connect")
        self.refused(BX[:BX.index("\n\n")], 17, "HOST is missing")


class Sas20(Case):
    def test_the_sample(self):
        self.assertEqual(self.sections(SAS20, "--tty", "/dev/a", "--tty", "/dev/b"),
                         {"bsc0": pairs("""
            service=serial tty=/dev/a serial_tty=/dev/b serial_format=8N1 serial_baud=9600
            serial_flow=dtrdsr delimiter_add=off delimiter_strip=off baud=9600 packet=delimiter
            serial_text=jis8 bcc=crc16 master=off report=off transparent=on duplex=full
            serial_duplex=full cd_clear=off code=ascii delimiter=0x0a ascii_replies=sas20
            max_burst=1 block_timeout=6s reply_timeout=3s bid_timeout=3s sync_timeout=1s
            sync_interval=1s first_block_timeout=4s next_block_timeout=4s serial_busy_timeout=3s
            bid_retries=8 nak_retries=3 rx_retries=3 enq_retries=3 syn_count=5 max_block=8192
            confirm=buffered""")})

    def test_a_synclink_card_gets_blocks_that_fit_its_frames(self):
        keys = self.sections(SAS20, "--tty", "/dev/ttySLG0")["bsc0"]
        self.assertEqual((keys["sync"], keys["max_block"]), ("synclink", "2000"))

    def test_each_mode(self):
        self.has(SAS20 + "S3=10100010\n", "packet=idle packet_idle=110ms", "delimiter")
        self.has(SAS20 + "S3=10100100\n", "packet=length packet_length=44", "delimiter")
        self.has(SAS20 + "S3=10100110\nS4=10010000\nS5=00011000\n",
                 "packet=batch serial_code=ebcdic serial_bcc=lrc serial_ack=absolute", "report")
        self.has(SAS20 + "S3=10101000\n", "packet=stepwise serial_bcc=none")

    def test_the_switches_of_the_manual(self):
        self.has(SAS20 + "\x1bS1=10011011\nS2=10111000\nS4=01101110\nS5=11000110\nI3=ID\n\x1b", """
            serial_baud=4800 serial_format=7E2 serial_flow=xonxoff delimiter_add=on
            delimiter_strip=on line_text=ebcdic code=ebcdic bcc=crc12 master=on report=on
            transparent=off duplex=half serial_duplex=half cd_clear=on id_expect_ack=ID""")
        self.has(SAS20 + "S2=11000100\nS4=01100000\n", "code=ebcdic", "line_text")

    def test_a_damaged_screen_is_refused_at_its_line(self):
        for old, new, line, cause in [
            ("S2=11000000", "S2=1100000", 2, "eight digits"),
            ("S1=1010", "S1=1100", 1, "no speed"),
            ("S3=10100000", "S3=10101010", 3, "no mode"),
            ("N3=03", "M3=03", 14, "N3 is missing"),
            ("I2=<>", f"I2=<{'x' * 17}>", 18, "up to 16"),
        ]:
            self.refused(edited(SAS20, old, new), line, cause)
        self.refused(SAS20 + "S2=01000000\nS3=10100110\n", 21, "too few data bits")
        self.refused(SAS20 + "S2=10000000\nS6=10000000\n", 22, "does not fit")
        self.refused(SAS20 + "S2=11100000\nS6=00010011\n", 22, "XON or XOFF")


class Captures(Case):
    def test_what_terminal_programs_and_editors_do_changes_nothing(self):
        def each_line(form):
            return lambda text: "".join(form.format(line) for line in text.splitlines())

        forms = {
            "CR LF": each_line("{}\r\n"),
            "CR": each_line("{}\r"),
            "LF CR": each_line("{}\n\r"),
            "Tera Term's time stamps": each_line("[Mon Mar 04 09:15:02.123 2024] {}\r\n"),
            "ISO time stamps": each_line("2024-03-04T09:15:02+09:00 {}\n"),
            "bare time stamps": each_line("09:15:02.123> {}\n"),
            "colours": each_line("\x1b[1;32m{}\x1b[0m\x1b[K\n"),
            "indented, with flow control": each_line("\x11\t{}  \n"),
            "PuTTY's banner": lambda text: "=~=~=~=~= PuTTY log 2024.03.04 09:15:02 =~=~=~=~=\n"
            "Want to start OS Monitor ? (y/n) : n\nPassword :\n@STAT\nEther=LISTEN\n@PROG\n" +
            text + "\nEND\n*** PROGRAM END ***\nuser@pc:~$ TERM=vt100 exit\n",
            "rubbed out": lambda text: text.replace("T1", "T7\b \b1"),
            "lower case": str.lower,
            "spaces around =": lambda text: text.replace("=", " =  "),
            "byte-order mark": lambda text: "\ufeff" + text,
            "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
            "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
            "Shift_JIS": lambda text: ("設定の表示\n" + text.replace("=", "＝")).encode("cp932"),
            "NUL after CR, as Telnet has it": each_line("{}\r\0\n"),
            "twice": lambda text: text + "\n" + text,
            "no last line end": str.rstrip,
        }
        for sample in SAMPLES:
            wanted = self.output(sample)
            for name, form in forms.items():
                with self.subTest(form=name, sample=sample[:12]):
                    self.assertEqual(self.output(form(sample)), wanted)

    def test_a_screen_cut_at_any_line_is_refused(self):
        for sample, whole in (SH2, 39), (BX, 34), (SAS20, 20):
            lines = sample.splitlines(keepends=True)
            for count in range(whole - 1, 0, -1 if ktap.LONG else -3):
                self.assertEqual(attempt("".join(lines[:count])).returncode, 1, lines[count])

    def test_what_is_no_screen_or_two_kinds(self):
        self.refused("", 0, "has no settings screen")
        self.refused(bytes(range(256)) * 9, 0, "has no settings screen")
        self.refused(SH2 + SAS20, 0, "both Enet-SH2 and SAS20")

    def test_the_limits(self):
        self.output(SAS20.ljust(4 << 20, "\n"))
        self.refused(SAS20.ljust((4 << 20) + 1, "\n"), 0, "larger than 4194304 bytes")
        self.assertIn("bid_retries = 1 ", self.output(SAS20 + "N1=01".rjust(1023)))
        for length in 1024, 5000:
            self.refused(SAS20 + "N1=01".rjust(length), 21, "1024 bytes")
        self.assertEqual(self.output("-" * 5000 + "\n" + SAS20), self.output(SAS20))

    def test_an_id_stays_one_value(self):
        for text, value in [("a ;b #c", r'"a \x3bb \x23c"'), (r'"\x0a"', r'"\x22\x5cx0a\x22"'),
                            ("[x] tty = /a", "[x] tty = /a"), (" a ", '" a "')]:
            capture = edited(SAS20, "S5=00000000", "S5=00000100", "I1=<>", f"I1=<{text}>")
            self.assertEqual(self.keys(capture), {**self.keys(SAS20), "id_expect_bid": value})

    def test_other_text_reaches_neither_the_output_nor_the_terminal(self):
        hostile = "\x1b]0;title\x07\x9b2J\u2028[evil]"
        self.assertEqual(self.output(edited(SH2, "V-1.1.1.0", hostile) + "[evil]\ntty = /dev/x\n"),
                         self.output(SH2))
        self.refused(edited(SH2, "SLAVE", "\x9b2J\x0bbscctl:ok"), 10, r"\xc2\x9b2J\x0bbscctl:ok")
        self.refused(edited(BX, "ID1=  ", "ID1=\x85x"), 14, "printable ASCII")


class Arguments(Case):
    def test_a_tty_stays_one_value(self):
        self.assertEqual(self.sections(SH2, "--tty", "/dev/a\n[b] ;")["secs0"]["tty"],
                         r'"/dev/a\x0a[b] \x3b"')

    def test_standard_input(self):
        self.assertEqual(ktap.run("bscctl", "import", "-", input=SH2).stdout, self.output(SH2))

    def test_bad_arguments_are_refused_and_nothing_is_printed(self):
        for ttys, cause in [(["ttyS0"], "must be a path"), (["/" + "x" * 255], "255 bytes"),
                            (["/a", "/a"], "twice"), (["/a", "/b"], "uses one port"),
                            (["/a", "/b", "/c"], "more than 2")]:
            done = attempt(SH2, *[f"--tty={tty}" for tty in ttys])
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn(cause, done.stderr)
        self.assertEqual(ktap.run("bscctl", "import", check=False).returncode, 2)
        self.assertEqual(ktap.run("bscctl", "import", "/nonexistent", check=False).returncode, 3)


if __name__ == "__main__":
    ktap.main()
