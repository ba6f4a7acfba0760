#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Which devices the udev rules take for bscd's."""

import tempfile
import unittest

from lib import ktap

BY_PATH = "serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0"
CONFIGURATION = f"""\
[a]
tty = /dev/ttyUSB10 ; not /dev/ttyUSB2 any more, 装置
;tty = /dev/ttyUSB3
[b]
\tTTY:"/dev/{BY_PATH}"
serial_tty=/dev/ttyS4\t# or /dev/ttyS5
[c]
outputs = gpiochip0:0-7,!gpiochip2:3, /dev/ttyS6:dtr
tty = /dev/ttyS7"""


class NamesDevice(unittest.TestCase):
    def named(self, text, *names):
        with tempfile.NamedTemporaryFile() as file:
            file.write(text)
            file.flush()
            return not ktap.run(f"{ktap.ROOT}/tools/packaging/names-device", file.name, *names,
                                check=False).returncode

    def test_only_devices_in_use_are_named_however_the_file_was_saved(self):
        used = ["ttyUSB10", "ttyS4", "ttyS6", "ttyS7", "gpiochip0", "gpiochip2"]
        unused = ["ttyUSB1", "ttyUSB2", "ttyUSB3", "ttyS5", "gpiochip1"]
        for encoding, end in [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"),
                              ("shift_jis", "\r")]:
            with self.subTest(encoding):
                text = CONFIGURATION.replace("\n", end).encode(encoding)
                self.assertEqual([name for name in used + unused
                                  if self.named(text, f"/dev/{name}")], used)

    def test_a_device_is_known_by_any_of_its_links(self):
        self.assertTrue(self.named(CONFIGURATION.encode(), "/dev/ttyUSB0", "other", BY_PATH))


if __name__ == "__main__":
    ktap.main()
