#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The I/O unit's keys, commands and status registers, with no real pin."""

import os
import unittest

from lib import bscd, ktap
from lib.iounit import CME, DDE, EXE, OPC, PON, Unit


class Commands(unittest.TestCase):
    def setUp(self):
        self.unit = Unit(self).cleared()

    def test_the_examples_of_the_manual(self):
        """The examples that need a level on an input are tested in io_pins.py."""
        self.unit.expect("*STB?\r", 0)
        self.unit.expect("*ESR?", 0)
        self.unit.expect(":INPUT? BIT00", "0,0")
        self.unit.expect(":INP? BYTE1", "0,0")
        self.unit.expect(":INPUT:FORMAT?\r", "DECIMAL")
        self.unit.run(":OUTPUT BIT00,1")
        self.unit.expect(":OUTPUT? BIT00", 1)
        self.unit.run(":OUTPUT BIT00,0")
        self.unit.run(":OUTPUT BIT00,LON")
        self.unit.run(":OUTPUT BYTE1,255")
        self.unit.expect(":OUTPUT? BYTE1\r", 255)
        self.unit.expect(":OUTPUT? WORD0,HEX", "#HFF01")
        for text, value in ("#B101", 5), ("#Q107", 71), ("245", 245), ("#HE1", 225):
            self.unit.expect(f":OUTPUT BYTE0,{text};:OUTPUT? BYTE0", value)
        self.unit.run(":STATUS:PORT:TRANSITION PORT2,254\r")
        self.unit.expect(":STATUS:PORT:TRANSITION? PORT2", 254)
        self.unit.run(":STATUS:PORT:ENABLE PORT2,128\r")
        self.unit.expect(":STATUS:PORT:ENABLE? PORT2", 128)
        self.unit.expect(":STATUS:PORT:EVENT? PORT2", 0)
        self.unit.expect(":STATUS:INPORT:CONDITION? PORT3", 0)
        self.unit.expect("*TST?", 0)
        self.unit.expect("*OPC?", 1)

    def test_each_bit_has_a_name_and_a_label(self):
        for bit in range(16):
            name, label = f"BIT{bit // 8}{bit % 8}", f"{bit // 8 + 1}{bit % 8 + 1}"
            self.unit.expect(f":OUT {name},1;:OUT? WORD0;:OUT? LD{label}", f"{1 << bit};1")
            self.unit.expect(f":OUT LD{label},0;:OUT? WORD0;:INP? TD{label}", "0;0,0")

    def test_a_byte_leaves_the_other_alone(self):
        self.unit.expect(":OUT WORD0,#H1234;:OUT BYTE0,#HFF;:OUT? WORD0,HEX", "#H12FF")
        self.unit.expect(":OUT BYTE1,0;:OUT? BYTE0;:OUT? BYTE1", "255;0")

    def test_numbers_in_every_form(self):
        for text, value in {
            "+27": 27, "027": 27, "27.": 27, "2.7E1": 27, "2.7e+1": 27, "270e-1": 27, ".5": 1,
            "26.5": 27, "27.49": 27, "0.49999999999999999999": 0, "-0.4": 0, "-0": 0, "5e-2": 0,
            "65535.4": 65535, "0e999999999999": 0, "1e-999999999999": 0, "0.00001e5": 1,
            "0" * 1000 + "7": 7, "1" + "0" * 1000 + "e-999": 10, "#hfF": 255, "#q17": 15,
            "#B" + "1" * 16: 65535,
        }.items():
            self.unit.expect(f":OUT WORD0,9;:OUT WORD0,{text};:OUT? WORD0;*ESR?", f"{value};0")

    def test_formats_of_replies(self):
        self.unit.run(":OUT WORD0,27")
        for short, name, byte, zero, one in [
            ("BIN", "BINARY", "#B11011", "#B0", "#B1"), ("OCT", "OCTAL", "#Q33", "#Q0", "#Q1"),
            ("DEC", "DECIMAL", "27", "0", "1"), ("HEX", "HEX", "#H1B", "#H0", "#H1"),
        ]:
            self.unit.expect(f":OUT? BYTE0,{short};:OUT? BIT00,{name}", f"{byte};{one}")
            self.unit.expect(f":INP:FORM {short};:INP:FORM?;:INP? BYTE0", f"{name};0,{zero}")
        self.unit.expect(":OUT? BIT00,LOG;:OUT? BIT02,LOGICAL", "LON;LOFF")
        self.unit.expect(":INP:FORM LOG;:INP:FORM?;:INP? BIT00;:INP:DATA? WORD0",
                         "LOGICAL;0,LOFF;0,#B0")
        self.unit.expect(":OUT? BYTE0", 27)

    def test_case_spaces_and_short_forms(self):
        self.unit.expect(" \toutp  bit01 , lon ; :Output? Byte0 , hex ;; ", "#H2")
        self.unit.run(":stat:port:en port0,1;:stat:port:enab port1,2")
        self.unit.expect(":STAT:PORT:EN? PORT0;:STAT:PORT:ENAB? PORT1", "1;2")
        self.unit.expect(":STAT:PORT:EVE? PORT0;:STAT:PORT:EVEN? PORT0;:STAT:PORT:COND? PORT0",
                         "0;0;2")
        self.unit.run("")

    def test_a_header_continues_the_path_before_it(self):
        self.unit.expect(":STAT:PORT:TRANS PORT2,5;*WAI;ENAB PORT2,6;TRANS? PORT2;EN? PORT2;"
                         "OUT? BIT00", "5;6;0")
        self.unit.run("ENAB PORT2,1", CME)

    def test_a_command_in_error_moves_nothing_and_gives_no_reply(self):
        self.unit.run(":OUT WORD0,#H5A5A")
        for line in [
            ":OUT BIT00,2", ":OUT BIT00,1.5", ":OUT BYTE0,256", ":OUT BYTE0,255.5",
            ":OUT WORD0,65536", ":OUT WORD0,#H10000", ":OUT BYTE0,-1", ":OUT BYTE0,-0.5",
            ":OUT BYTE0,1e999999999999", ":OUT WORD0,4294967297", ":OUT WORD0,#H100000000000000001",
            ":OUT BYTE0,LON", ":OUT BIT08,1", ":OUT BIT20,1", ":OUT BYTE2,1", ":OUT WORD1,1",
            ":OUT TD11,1", ":OUT LD19,1", ":INP? LD11", ":OUT? BYTE0,LOG", ":INP:FORM ROMAN",
            ":STAT:PORT:TRANS PORT4,1", ":STAT:PORT:EN PORT0,256", "*ESE 256", "*SRE -1",
        ]:
            self.unit.run(line, EXE)
        for line in [
            ":OUT", ":OUT BIT00", ":OUT BIT00,", ":OUT ,1", ":OUT BIT00,1,1", ":OUT BIT00 1",
            ":OUT BIT00,1x", ":OUT BYTE0,1 2", ":OUT BYTE0,0x1", ":OUT BYTE0,#B2", ":OUT BYTE0,#H",
            ":OUT BYTE0,#Q8", ":OUT BYTE0,#H1.5", ":OUT BYTE0,1e", ":OUT BYTE0,.", ":OUT BYTE0,nan",
            ":OUT BYTE0,1.2.3", ":OUTPU BIT00,1", ":OUT:DATA BIT00,1", "::OUT BIT00,1", "?", ":",
            ":OUTBIT00,1", ":INP BIT00", ":INP?", "*RST 1", "*RST?", ":*RST", "*IDN", "*ESE",
            ":STAT:PORT:EVEN PORT0", ":STAT:PORT:TRANS 1", 'SAY "a;:OUT BIT00,1;"', "X" * 4000,
            b":OUT BIT00,\xff1",
        ]:
            self.unit.run(line, CME)
        self.unit.expect(":OUT? WORD0,HEX;:INP:FORM?;*ESE?;*SRE?", "#H5A5A;DECIMAL;0;0")

    def test_the_rest_of_a_line_runs_after_an_error(self):
        self.unit.expect("*OPC?;BAD?;:OUT? BIT99;*ESR?", f"1;{CME | EXE}")

    def test_transition_picks_the_edge_of_each_bit(self):
        self.unit.run(":STAT:PORT:TRANS PORT1,#H0F;:OUT BYTE1,255")
        self.unit.expect(":STAT:PORT:EVEN? PORT0;EVEN? PORT1;EVEN? PORT1", "0;15;0")
        self.unit.expect(":OUT BYTE1,255;:STAT:PORT:EVEN? PORT1;COND? PORT1", "0;255")
        self.unit.expect(":OUT BYTE1,0;:STAT:PORT:EVEN? PORT1", 240)

    def test_only_enabled_events_reach_the_status_byte(self):
        self.unit.expect(":OUT WORD0,#H0201;:OUT WORD0,0;*STB?", 0)
        self.unit.expect(":STAT:PORT:EN PORT0,2;EN PORT1,2;*STB?", 2)
        self.unit.expect(":STAT:PORT:EN PORT0,1;*STB?", 3)
        self.unit.expect("*SRE 2;*STB?;*STB?", "67;67")
        self.unit.expect(":STAT:PORT:EVEN? PORT1;*STB?", "2;1")

    def test_standard_events_reach_esb_and_mss(self):
        self.unit.expect("*OPC;*STB?", 0)
        self.unit.expect("*ESE #H01;*ESE?;*STB?", "1;32")
        self.unit.expect("*SRE 255;*SRE?;*STB?", "191;96")
        self.unit.expect("*ESR?;*ESR?;*STB?", f"{OPC};0;0")

    def test_cls_clears_events_and_keeps_masks(self):
        self.unit.run("*ESE 1;*SRE 1;:STAT:PORT:TRANS PORT0,1;EN PORT0,1;:OUT BIT00,1;*OPC;*CLS")
        self.unit.expect(":STAT:PORT:EVEN? PORT0;TRANS? PORT0;EN? PORT0;*ESE?;*SRE?;:OUT? BIT00",
                         "0;1;1;1;1;1")

    def test_rst_changes_no_status_register(self):
        self.unit.tell("*ESE 3;*SRE 5;:STAT:PORT:TRANS PORT0,1;EN PORT0,7;:OUT WORD0,65535;"
                       ":INP:FORM HEX;*OPC;*RST")
        self.unit.expect(":OUT? WORD0;:INP:FORM?", "0;DECIMAL")
        self.unit.expect("*ESE?;*SRE?;*ESR?;:STAT:PORT:TRANS? PORT0;EN? PORT0;EVEN? PORT0;"
                         "EVEN? PORT1", "3;5;1;1;7;1;0")

    def test_a_line_may_have_4096_bytes_and_no_more(self):
        self.unit.expect("*OPC?".rjust(4096), 1)
        self.unit.expect("*OPC?".rjust(4096) + "\r", 1)
        self.unit.run(":OUT BIT00,1".rjust(4097), CME)
        self.unit.run(":OUT BIT00,1;" * 2000, CME)
        self.unit.expect(":OUT? BIT00", 0)


class Keys(unittest.TestCase):
    def test_the_state_at_the_start(self):
        unit = Unit(self).client()
        unit.expect("*STB?;*SRE?;*ESE?;*ESR?;*ESR?;:OUT? WORD0", f"0;0;0;{PON};0;0")
        for port in range(4):
            unit.expect(f":STAT:PORT:COND? PORT{port};TRANS? PORT{port};EVEN? PORT{port};"
                        f"EN? PORT{port}", "0;0;0;0")
        self.assertRegex(unit.ask("*IDN?"), r"^bsc,bscd-io,0,\d[\w.]*$")

    def test_idn_answers_with_the_configured_identity(self):
        identity = "MC1-ENG,PCR-2152EN,000000,REV1.00"
        Unit(self, identity=identity).client().expect("*IDN?", identity)

    def test_each_terminator_ends_replies_and_commands_as_lf_does(self):
        for name, end in ("lf", b"\n"), ("cr", b"\r"), ("crlf", b"\r\n"), ("eot", b"\x04"):
            unit = Unit(self, terminator=name).client(end)
            unit.sock.sendall(b"*ESR?\n*OPC?\r\n")
            self.assertEqual([unit.reply(), unit.reply(), unit.ask("*ESR?")], ["128", "1", "0"])

    def test_allow_keeps_others_out(self):
        unit = Unit(self, allow="127.0.0.2")
        with self.assertRaises(ConnectionError):
            unit.client().ask("*OPC?")

    def test_mistakes_name_their_line_and_cause(self):
        for line, cause in {
            "outputs = gpiochip0": "expected a pin such as",
            "outputs = gpiochip0:1,": "expected a pin such as",
            "outputs = gpiochip0:1 gpiochip0:2": "commas",
            "outputs = gpiochip0:1-": "a range",
            "outputs = gpiochip0:4294967297": "a line number",
            "outputs = gpiochip0:0-16": "the most is 16",
            "outputs = /dev/ttyS1:dsr": "only dtr and rts",
            "inputs = /dev/ttyS1:rts": "only cts, dsr, dcd and ri",
            "inputs = gpiochip0:0-3, !/dev/gpiochip0:2": "pin /dev/gpiochip0:2 is already used",
            "power_good = gpiochip0:0-1": "the most is 1",
            "terminator = nul": "lf, cr, crlf, eot",
            "identity = a;b": "no semicolon",
            f"identity = {'x' * 73}": "72",
            "max_clients = 1001": "1000",
            f"outputs = {'x' * 250}:0": "too long",
        }.items():
            done = bscd.check(f"[unit]\nservice = io\nlisten = 5025\n{line}\n")
            self.assertNotEqual(done.returncode, 0, line)
            self.assertRegex(done.stderr, f"bscd.conf:4: .*{cause}")
        self.assertIn("needs the key listen", bscd.check("[unit]\nservice = io\n").stderr)


class LostPins(unittest.TestCase):
    def test_a_missing_pin_is_named_and_fails_only_the_commands_that_name_it(self):
        unit = Unit(self, outputs="/nonexistent/chip:3", inputs="/nonexistent/a:b:dsr")
        unit.daemon.expect(r"/nonexistent/chip:3 \(output BIT00\): No such file")
        unit.daemon.expect(r"/nonexistent/a:b:dsr \(input BIT00\): No such file")
        client = unit.client()
        client.expect("*ESR?;*TST?", f"{PON | DDE};-4")
        for line in ":OUT BYTE0,255", ":OUT? BIT00", ":INP? WORD0", ":STAT:PORT:COND? PORT2":
            client.run(line, DDE)
        client.expect(":OUT? BIT01;:OUT BIT01,1;:OUT? BIT01;:INP? BIT01", "0;1;0,0")
        client.expect("*RST;:OUT? BIT01", 0)

    def test_a_device_of_the_wrong_kind_is_explained(self):
        master, slave = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        unit = Unit(self, outputs="/dev/null:0", power_good=f"{os.ttyname(slave)}:cts")
        unit.daemon.expect("/dev/null:0 .*not a GPIO chip")
        unit.daemon.expect(r":cts \(power_good\): the device has no modem lines")
        unit.client().expect("*STB?", 128)


if __name__ == "__main__":
    ktap.main()
