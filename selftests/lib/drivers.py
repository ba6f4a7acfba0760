# SPDX-License-Identifier: GPL-2.0
"""Ports of the kernel's real USB serial drivers, each cabled to another port.

    port = drivers.CdcAcm(self, high_speed=True)
    line = Line(self, port.near)
    peer = secs1.Peer(port.open_far())
"""

import os
import pathlib

from . import ktap, line


def _load(test, *modules):
    for module in modules:
        if not ktap.loaded(module) and ktap.run("modprobe", "-n", module, check=False).returncode:
            test.skipTest(f"this kernel has no {module}")


class UsbPort:
    """near is the path of a port of the driver, and far that of the other end of its cable."""

    driver = far = None

    def __init__(self, test):
        self.test = test
        self.await_port()
        device = pathlib.Path("/sys/class/tty", os.path.basename(self.near), "device").resolve()
        self.authorized = next(folder for folder in device.parents
                               if (folder / "idVendor").exists()) / "authorized"
        test.addCleanup(self.authorized.write_text, "1")

    def await_port(self):
        def find():
            return [f"/dev/{tty.name}" for tty in pathlib.Path("/sys/class/tty").glob("tty[AU]*")
                    if (tty / "device/driver").resolve().name == self.driver
                    and os.path.exists(f"/dev/{tty.name}")]

        self.near = ktap.wait_until(find, f"a port of {self.driver}")[0]

    def open_far(self, baud=9600):
        fd = line.open_port(self.far, baud)
        self.test.addCleanup(os.close, fd)
        return fd

    def unplug(self):
        self.authorized.write_text("0")

    def plug(self):
        self.authorized.write_text("1")
        self.await_port()


class CdcAcm(UsbPort):
    """cdc_acm, on a bus inside the kernel, with the kernel's serial gadget as its device."""

    driver, far = "cdc_acm", "/dev/ttyGS0"

    def __init__(self, test, high_speed):
        _load(test, "cdc_acm", "dummy_hcd", "usb_f_acm", "g_serial")
        if ktap.loaded("dummy_hcd"):
            test.skipTest("something else is using dummy_hcd")
        ktap.modprobe("cdc_acm")
        ktap.modprobe("dummy_hcd", is_high_speed=int(high_speed))
        test.addCleanup(ktap.rmmod, "g_serial", "dummy_hcd")
        ktap.modprobe("usb_f_acm")
        ktap.modprobe("g_serial")
        super().__init__(test)


class Ftdi(UsbPort):
    """ftdi_sio. BSC_FTDI_PEER names the port to which the adapter is cabled."""

    driver, far = "ftdi_sio", os.environ.get("BSC_FTDI_PEER")

    def __init__(self, test):
        if not self.far:
            test.skipTest("BSC_FTDI_PEER names no port")
        _load(test, "ftdi_sio", "xhci_pci")
        if not os.path.exists("/sys/bus/pci/drivers/xhci_hcd"):
            ktap.modprobe("xhci_pci")
            # An open bus keeps the emulator busy.
            test.addCleanup(ktap.rmmod, "xhci_pci")
        ktap.modprobe("ftdi_sio")
        super().__init__(test)
