# SPDX-License-Identifier: GPL-2.0
"""Boots a QEMU guest on this machine's root, runs one command in it, and judges its kernel log."""

import compileall
import fcntl
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import initramfs

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
BUILD = Path(os.environ.get("BSC_BUILD") or ROOT / "build").resolve()
KERNELS = ["5.10", "6.1", "6.12", "trixie", "newest", "rt", "debug"]
QEMU = ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot"]
# Five-level paging is off, since the debug kernel hangs with it. That kernel also finds only one
# CPU in each socket, so qemu_command() gives each CPU its own.
TCG = ["-accel", "tcg", "-cpu", "max,la57=off"]
# With the counted clock, each instruction takes 2 ns of the guest's time, however slow or busy this
# machine is. While the guest is idle, its clock follows real time.
COUNTED_CLOCK = ["-icount", "shift=1"]
KVM = ["-accel", "kvm", "-cpu", "host"]
# This signal only wakes QEMU's main loop, which reads it from a signalfd. It must be blocked when
# QEMU starts, or it could kill QEMU before that.
NUDGE = signal.SIGALRM

EXIT_TIMEOUT = 124
EXIT_KERNEL = 125
JOB_BEGINS = "bsc-vm: job begins"
KERNEL_TROUBLE = re.compile(
    r"WARNING:|BUG[: ]|Oops|Kernel panic|general protection fault|UBSAN:|INFO: task .* blocked|"
    r"INFO: trying to register|detected stall|unregister_netdevice: waiting|unreferenced object|"
    r"ref_tracker: (?!memory allocation failure)|Call Trace:")
PASSED_ON = re.compile(r"BSC_|(A|UB|L)SAN_OPTIONS$|TERM$|NO_COLOR$")

os.environ["PATH"] += ":/usr/sbin:/sbin"


def kvm_works(image: Path) -> bool:
    """Some virtual machines offer a /dev/kvm that cannot run a stock kernel, so try one."""
    if not (os.access("/dev/kvm", os.R_OK | os.W_OK) and
            re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text())):
        return False
    try:
        return b"Unable to mount root" in subprocess.run(
            [*QEMU, *KVM, "-m", "512", "-kernel", str(image), "-serial", "stdio",
             "-append", "console=ttyS0 quiet panic=-1"],
            stdin=subprocess.DEVNULL, capture_output=True, timeout=8).stdout
    except subprocess.TimeoutExpired:
        return False


def tsc_option(counted: bool) -> str:
    """Returns the boot option that tells an emulated guest the frequency of its TSC.

    The guest reads the host's TSC, but cannot calibrate it while the host is busy.
    """
    if counted:
        return " tsc_early_khz=1000000"
    found = re.search(r"^bogomips\s*: ([\d.]+)", Path("/proc/cpuinfo").read_text(), re.M)
    if not found or os.uname().machine != "x86_64":
        return ""
    return f" tsc_early_khz={float(found[1]) * 500:.0f}"


@dataclass
class Guest:
    kernel: str = "6.12"
    memory: int = 2048
    # With two CPUs, the emulator now and then runs a stale copy of code that the kernel has just
    # patched, and the guest dies with "Oops: int3".
    cpus: int = 1
    slub_debug: bool = True
    # The counted clock takes effect only with one emulated CPU.
    counted_clock: bool = False
    timeout: float | None = None
    interactive: bool = False
    our_modules: bool = True
    # This folder holds a system to boot in place of this machine's files, with its own modules and
    # systemd. Its ttyS1 is joined to an FTDI adapter on USB.
    system: Path | None = None
    # These QEMU character devices become ttyS1 and up. Without any, ttyS1 is joined to ttyS2.
    serial: list[str] = field(default_factory=list)
    # The command finds these files in /run/vm.
    files: dict[str, bytes] = field(default_factory=dict)
    fds: list[int] = field(default_factory=list)
    qemu_options: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.folder = Path(subprocess.check_output([HERE / "kernel", self.kernel], text=True)[:-1])
        self.module_tree = BUILD / "modules" / (self.folder / "release").read_text().strip()

    def pass_fd(self, fd: int) -> str:
        """Hands QEMU an open file, and returns the path by which QEMU can refer to it."""
        self.fds.append(fd)
        self.qemu_options += ["-add-fd", f"fd={fd},set={fd}"]
        return f"/dev/fdset/{fd}"

    def build(self) -> None:
        """Builds the modules for this kernel, and the tools. Guests may start side by side."""
        BUILD.mkdir(parents=True, exist_ok=True)
        environment = {name: value for name, value in os.environ.items()
                       if name not in ("MAKEFLAGS", "MAKELEVEL")}
        with open(BUILD / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            make = ["make", "-s", f"-j{os.cpu_count()}", "-C", str(ROOT),
                    f"BUILD={os.path.relpath(BUILD, ROOT)}", f"KDIR={self.folder}/build",
                    "KBUILD_FLAGS=CONFIG_DEBUG_INFO_BTF_MODULES="]
            root = subprocess.check_output([HERE / "kernel", "--toolchain", self.kernel], text=True)
            enter = [str(HERE / "enter"), root.strip()] if root else []
            for command in [*enter, *make, "test-modules"], [*make, "test-tools"]:
                subprocess.run(command, check=True, env=environment, stdout=sys.stderr)

    def job(self, command: list[str]) -> str:
        path = [str(BUILD / "bin"), "/usr/sbin", "/usr/bin"]
        if node := shutil.which("node"):
            path.append(os.path.dirname(os.path.realpath(node)))
        environment = {
            "BSC_UARTS": "" if self.serial else "/dev/ttyS1 /dev/ttyS2",
            "BSC_SLOWDOWN": "5" if self.kernel == "debug" else "1",
            **{name: value for name, value in os.environ.items() if PASSED_ON.match(name)},
            "BSC_BUILD": str(BUILD),
            "BSC_CACHE": str(self.folder.parent),
            "HOME": "/run",
            "IP_LIB_DIR": str(BUILD / "lib"),
            "LANG": "C.UTF-8",
            "NODE_PATH": str(self.folder.parent / "node/node_modules"),
            "PATH": ":".join(path),
            "PYTHONNOUSERSITE": "1",
            "PYTHONPATH": str(ROOT / "selftests"),
        }
        if self.system:
            environment = {"PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"}
        words = [f"{name}={value}" for name, value in environment.items()]
        if command[0].endswith(".py"):
            words.append("python3")
        # The shell stays as session leader, so that no tty becomes the command's terminal.
        return (f"cd {shlex.quote('/' if self.system else os.getcwd())} &&\n"
                f"/usr/bin/env -i {shlex.join(words + command)}\nexit\n")

    def qemu_command(self, scratch: Path) -> list[str]:
        image = self.folder / "image"
        order = self.module_tree / "modules.order"
        # modules.order lists .ko files up to 6.1 and .o files since.
        modules = [(self.module_tree / line).with_suffix(".ko")
                   for line in order.read_text().splitlines()] if self.our_modules else []
        boot = ("console=ttyS0 loglevel=5 panic=-1 oops=panic mitigations=off no_timer_check "
                "tsc=reliable cryptomgr.notests sysctl.kernel.hung_task_timeout_secs=60")
        if self.kernel == "debug":
            boot += " acpi=off"
        else:
            boot += " acpi=noirq"
            # Preemption lets one CPU race with itself.
            boot += " slub_debug=FZP preempt=full" if self.slub_debug else ""
        kvm = kvm_works(image)
        counted = self.counted_clock and self.cpus == 1 and not kvm
        if not kvm:
            boot += tsc_option(counted)
        console = "stdio,signal=off" if self.interactive else "null"
        ports = [f"{console},logfile={scratch}/console"]
        cable = f"socket,path={scratch}/cable"
        ports += self.serial or [f"{cable},server=on,wait=off"] + [cable] * (not self.system)
        command = [
            *QEMU, *(KVM if kvm else TCG), *COUNTED_CLOCK * counted, "-m", str(self.memory),
            "-smp", f"{self.cpus},sockets={self.cpus}", "-kernel", str(image), "-append", boot,
            "-initrd", str(initramfs.pack(self.folder, modules, scratch)),
            "-virtfs", f"local,path={self.system or '/'},mount_tag=root,security_model=none,"
            "readonly=on,multidevs=remap",
            "-virtfs", f"local,path={scratch}/share,mount_tag=out,security_model=none"]
        for number, port in enumerate(ports):
            command += ["-chardev", f"{port},id=ttyS{number}", "-serial", f"chardev:ttyS{number}"]
        if self.system:
            command += ["-chardev", f"{cable},id=usb", "-device", "qemu-xhci",
                        "-device", "usb-serial,chardev=usb"]
        return command + self.qemu_options

    def watch(self, qemu: "subprocess.Popen[bytes]", output: BinaryIO) -> bool:
        """Relays the job's output until the guest ends. Returns False if time ran out first."""
        started = time.monotonic()
        while True:
            ended = qemu.poll() is not None
            sys.stdout.buffer.write(output.read())
            sys.stdout.buffer.flush()
            if ended or (self.timeout and time.monotonic() - started > self.timeout):
                return ended
            # With a counted clock, QEMU 7.2 now and then sleeps through an idle guest's timer.
            qemu.send_signal(NUDGE)
            time.sleep(0.05)

    def run(self, command: list[str], keep: Path | None = None) -> int:
        """Returns the command's exit status, EXIT_TIMEOUT or EXIT_KERNEL.

        What the command left in /run/vm is copied to the folder keep, with the kernel's log.
        """
        # The guest forgets what it writes, so it would compile the library on every boot.
        compileall.compile_dir(ROOT / "selftests/lib", quiet=2)
        with tempfile.TemporaryDirectory(prefix="bsc-vm.") as name:
            scratch = Path(name)
            share = scratch / "share"
            share.mkdir()
            (share / "job").write_text(self.job(command))
            (scratch / "console").touch()
            for file, content in self.files.items():
                (share / file).write_bytes(content)
            (share / "mode").write_text(
                "systemd" if self.system else "interactive" if self.interactive else "batch")
            with open(share / "output", "w+b") as output, subprocess.Popen(
                    self.qemu_command(scratch), pass_fds=self.fds,
                    preexec_fn=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [NUDGE]),
                    stdin=None if self.interactive else subprocess.DEVNULL) as qemu:
                try:
                    in_time = self.watch(qemu, output)
                finally:
                    qemu.kill()
            if keep:
                shutil.copytree(share, keep, dirs_exist_ok=True)
            return self.verdict(scratch, in_time)

    def verdict(self, scratch: Path, in_time: bool) -> int:
        log = (scratch / "console").read_text(errors="replace").rpartition(JOB_BEGINS)[2]
        status = scratch / "share/status"
        fault = KERNEL_TROUBLE.search(log)
        if not in_time:
            trouble, code = f"was stopped after {self.timeout:g} s", EXIT_TIMEOUT
        elif fault:
            trouble, code = "reported a fault", EXIT_KERNEL
        elif not status.exists():
            trouble, code = "ended before the command did", EXIT_KERNEL
        else:
            return int(status.read_text())
        # The first fault explains the rest, and may follow any amount of chatter.
        lines = log.splitlines()
        first = log.count("\n", 0, fault.start()) - 20 if fault else len(lines) - 200
        print("\n".join(lines[max(first, 0):][:200]), file=sys.stderr)
        print(f"vm: kernel {self.kernel} {trouble}; its console is above", file=sys.stderr)
        return code


def exit_with(main: Callable[[], int]) -> None:
    """Runs a program that uses a Guest, so that a signal takes the guest down with it."""
    for number in signal.SIGHUP, signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda number, frame: sys.exit(128 + number))
    try:
        sys.exit(main())
    except subprocess.CalledProcessError as error:
        sys.exit(f"vm: {error.cmd[0]} failed")
    except FileNotFoundError as error:
        sys.exit(f"vm: {error.filename} is missing; run 'make packages', and build first")
