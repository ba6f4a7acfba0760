# SPDX-License-Identifier: GPL-2.0
"""The machines that QEMU emulates for a guest, and how each is given a clock and serial ports."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pl011

# With the counted clock, each instruction takes 2 ns of the guest's time, however slow or busy this
# machine is. While the guest is idle, its clock follows real time.
COUNTED_CLOCK = ["-icount", "shift=1"]
KVM = ["-accel", "kvm", "-cpu", "host"]
PLAIN = ["-nodefaults", "-display", "none", "-no-reboot"]


@dataclass
class Machine:
    program: str
    package: str
    cpu: str

    # These two ports are cabled to each other, unless the guest is given others.
    uarts = "/dev/ttyS1 /dev/ttyS2"
    # This port, if the machine has it, is cabled to an FTDI adapter.
    ftdi_peer = ""

    def qemu(self) -> list[str]:
        found = shutil.which(self.program)
        # RHEL keeps its QEMU out of the PATH.
        if not found and self.program.endswith(os.uname().machine):
            found = shutil.which("/usr/libexec/qemu-kvm")
        if not found:
            raise SystemExit(f"vm: {self.program} is missing; Debian has it in {self.package}")
        return [found, *PLAIN]

    def emulation(self, counted: bool) -> list[str]:
        return ["-accel", "tcg", "-cpu", self.cpu, *COUNTED_CLOCK * counted]

    def kvm_works(self, image: Path) -> bool:
        return False

    def boot_options(self, kvm: bool, counted: bool) -> list[str]:
        return []

    def cable(self, folder: Path) -> list[str]:
        """Returns two of QEMU's character devices that are joined to each other."""
        return [f"socket,path={folder}/cable,server=on,wait=off", f"socket,path={folder}/cable"]

    def attach(self, ports: list[str], cabled: bool) -> list[str]:
        """Makes serial ports of QEMU's character devices. The first becomes the console, ttyS0."""
        return [word for port in ports for word in ("-serial", f"chardev:{port}")]


class PC(Machine):
    ftdi_peer = "/dev/ttyS3"

    def kvm_works(self, image: Path) -> bool:
        """Some virtual machines offer a /dev/kvm that cannot run a stock kernel, so try one."""
        if not (os.access("/dev/kvm", os.R_OK | os.W_OK) and
                re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text())):
            return False
        try:
            return b"Unable to mount root" in subprocess.run(
                [*self.qemu(), *KVM, "-m", "512", "-kernel", str(image), "-serial", "stdio",
                 "-append", "console=ttyS0 quiet panic=-1"],
                stdin=subprocess.DEVNULL, capture_output=True, timeout=8).stdout
        except subprocess.TimeoutExpired:
            return False

    def boot_options(self, kvm: bool, counted: bool) -> list[str]:
        """An emulated guest reads the host's TSC, but cannot calibrate it on a busy host."""
        options = ["no_timer_check", "tsc=reliable"]
        found = re.search(r"^bogomips\s*: ([\d.]+)", Path("/proc/cpuinfo").read_text(), re.M)
        if counted:
            options.append("tsc_early_khz=1000000")
        elif not kvm and found and os.uname().machine == "x86_64":
            options.append(f"tsc_early_khz={float(found[1]) * 500:.0f}")
        return options


class ArmBoard(Machine):
    """QEMU's "virt" board. Its one PL011 is kept for the cable, so the other ports are on PCI."""

    uarts = "/dev/ttyAMA0 /dev/ttyS1"

    def qemu(self) -> list[str]:
        # A 32-bit kernel cannot reach PCI above 4 GiB.
        return [*super().qemu(), "-machine", "virt,highmem=off"]

    def cable(self, folder: Path) -> list[str]:
        return pl011.cable(folder)

    def attach(self, ports: list[str], cabled: bool) -> list[str]:
        own = ports[-1:] if cabled else []
        return [word for port in ports if port not in own
                for word in ("-device", f"pci-serial,chardev={port}")] + super().attach(own, True)


# The keys are Debian's names of architectures. The ARM processors are those of the Raspberry Pi 4
# and 2. Five-level paging is off, since the debug kernel hangs with it.
MACHINES = {
    "amd64": PC("qemu-system-x86_64", "qemu-system-x86", "max,la57=off"),
    "arm64": ArmBoard("qemu-system-aarch64", "qemu-system-arm", "cortex-a72"),
    "armhf": ArmBoard("qemu-system-arm", "qemu-system-arm", "cortex-a7"),
}
NATIVE = {"x86_64": "amd64", "aarch64": "arm64", "armv7l": "armhf"}.get(os.uname().machine, "")
