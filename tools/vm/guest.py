# SPDX-License-Identifier: GPL-2.0
"""Boots a QEMU guest on this machine's root, runs one command in it, and judges its kernel log."""

from __future__ import annotations

import compileall
import contextlib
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
import machines
import shares

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
BUILD = Path(os.environ.get("BSC_BUILD") or ROOT / "build").resolve()
KERNELS = {
    "5.10": "Debian 11's",
    "6.1": "Debian 12's",
    "6.12": "Debian 12's later one, or on Debian 13 the same as trixie",
    "trixie": "Debian 13's 6.12",
    "newest": "the newest in Debian 13's backports",
    "rt": "Debian 13's with PREEMPT_RT",
    "arm64": "Debian 13's for 64-bit ARM",
    "armhf": "Debian 13's for 32-bit ARM",
    "debug": "6.12 with KASAN and lockdep, built here",
    "own": "the one that is installed on this machine",
}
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


def ask(script: str, *arguments: str) -> str:
    """Returns the line that one of the scripts in this folder prints."""
    return subprocess.check_output([HERE / script, *arguments], text=True).removesuffix("\n")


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
    # The guest runs Debian 13's programs for this architecture, in place of this machine's. With a
    # kernel for another processor, it defaults to that kernel's architecture.
    programs: str = ""
    # This folder holds a system to boot in place of this machine's files, with its own modules and
    # systemd. Its ttyS1 is joined to an FTDI adapter on USB.
    system: Path | None = None
    # These QEMU character devices become ttyS1 and up. Without any, two ports are cabled together.
    serial: list[str] = field(default_factory=list)
    # The command finds these files in /run/vm.
    files: dict[str, bytes] = field(default_factory=dict)
    fds: list[int] = field(default_factory=list)
    qemu_options: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.folder = Path(ask("kernel", self.kernel))
        release = (self.folder / "release").read_text().strip()
        self.module_tree = BUILD / "modules" / release
        self.stock = initramfs.StockModules(self.folder / "lib/modules" / release)
        self.sharing = shares.choose(self.stock)
        architecture = self.kernel if self.kernel in machines.MACHINES else machines.NATIVE
        if not architecture:
            sys.exit(f"vm: no guest is known for the processor {os.uname().machine}")
        self.machine = machines.MACHINES[architecture]
        if not self.programs and architecture != machines.NATIVE:
            self.programs = architecture
        self.userland = ask("userland", self.programs) if self.programs else ""
        self.tools = BUILD / self.programs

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
            options = ["-s", f"-j{os.cpu_count()}", "-C", str(ROOT)]
            toolchain = ask("kernel", "--toolchain", self.kernel)
            modules = [*([str(HERE / "enter"), toolchain] if toolchain else []), "make", *options,
                       f"BUILD={os.path.relpath(BUILD, ROOT)}", f"KDIR={self.folder}/build",
                       "KBUILD_FLAGS=CONFIG_DEBUG_INFO_BTF_MODULES=", "test-modules"]
            tools = [*([str(HERE / "cross-make"), self.programs] if self.programs else ["make"]),
                     *options, f"BUILD={os.path.relpath(self.tools, ROOT)}", "test-tools"]
            for command in modules, tools:
                subprocess.run(command, check=True, env=environment, stdout=sys.stderr)

    def ftdi_peer(self) -> str:
        """Returns the further port that is cabled to an FTDI adapter on USB, if there is one."""
        return "" if self.serial or self.system else self.machine.ftdi_peer

    def job(self, command: list[str]) -> str:
        path = [str(self.tools / "bin"), "/usr/sbin", "/usr/bin"]
        if not self.programs and (node := shutil.which("node")):
            path.append(os.path.dirname(os.path.realpath(node)))
        environment = {
            "BSC_UARTS": "" if self.serial else self.machine.uarts,
            "BSC_FTDI_PEER": self.ftdi_peer(),
            "BSC_SLOWDOWN": "5" if self.kernel == "debug" else "1",
            **{name: value for name, value in os.environ.items() if PASSED_ON.match(name)},
            "BSC_BUILD": str(self.tools),
            # The programs in the cache are for this machine's processor.
            "BSC_CACHE": "/nonexistent" if self.programs else str(self.folder.parent),
            "HOME": "/run",
            "IP_LIB_DIR": str(self.tools / "lib"),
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

    def boot_options(self) -> list[str]:
        options = ["console=ttyS0", "loglevel=5", "panic=-1", "oops=panic", "mitigations=off",
                   "cryptomgr.notests", "sysctl.kernel.hung_task_timeout_secs=60"]
        if self.kernel == "debug":
            return [*options, "acpi=off"]
        # Preemption lets one CPU race with itself.
        return [*options, "acpi=noirq", *["slub_debug=FZP", "preempt=full"] * self.slub_debug]

    def initramfs(self, scratch: Path) -> Path:
        order = self.module_tree / "modules.order"
        # modules.order lists .ko files up to 6.1 and .o files since.
        modules = [(self.module_tree / line).with_suffix(".ko")
                   for line in order.read_text().splitlines()] if self.our_modules else []
        return initramfs.pack(self.stock, shares.NEEDED + shares.MODULES[self.sharing], modules,
                              {"sharing": self.sharing, "userland": self.userland}, scratch)

    def serial_options(self, scratch: Path) -> list[str]:
        console = "stdio,signal=off" if self.interactive else "null"
        ports = [f"{console},logfile={scratch}/console"]
        cable = f"socket,path={scratch}/cable"
        ports += self.serial or ([f"{cable},server=on,wait=off"] if self.system else
                                 self.machine.cable(scratch))
        if self.ftdi_peer():
            cable = f"socket,path={scratch}/usb-cable"
            ports.append(f"{cable},server=on,wait=off")
        names = [f"port{number}" for number in range(len(ports))]
        options = [word for port, name in zip(ports, names)
                   for word in ("-chardev", f"{port},id={name}")]
        options += self.machine.attach(names, cabled=not self.serial and not self.system)
        if self.system or self.ftdi_peer():
            options += ["-chardev", f"{cable},id=usb", "-device", "qemu-xhci",
                        "-device", "usb-serial,chardev=usb"]
        return options

    def qemu_command(self, scratch: Path, stack: contextlib.ExitStack) -> list[str]:
        image = self.folder / "image"
        kvm = self.machine.kvm_works(image)
        counted = self.counted_clock and self.cpus == 1 and not kvm
        boot = self.boot_options() + self.machine.boot_options(kvm, counted)
        folders = self.system or Path("/"), scratch / "share"
        return [
            *self.machine.qemu(), *(machines.KVM if kvm else self.machine.emulation(counted)),
            # The debug kernel finds only one CPU in each socket.
            "-m", str(self.memory), "-smp", f"{self.cpus},sockets={self.cpus}",
            "-kernel", str(image), "-append", " ".join(boot),
            "-initrd", str(self.initramfs(scratch)),
            *(shares.over_9p(*folders) if self.sharing == "9p" else
              shares.over_virtiofs(*folders, self.memory, stack)),
            *self.serial_options(scratch), *self.qemu_options]

    def compile_library(self) -> None:
        """The guest forgets what it writes, so it would compile the library on every boot."""
        library = ROOT / "selftests/lib"
        if self.programs:
            subprocess.run([HERE / "enter", ask("toolchain", "trixie", self.programs),
                            "python3", "-m", "compileall", "-qq", library])
        else:
            compileall.compile_dir(library, quiet=2)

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

    def boot(self, qemu_command: list[str], log: Path) -> bool:
        """Runs QEMU until the guest ends. Returns False if time ran out first."""
        with open(log, "w+b") as output, subprocess.Popen(
                qemu_command, pass_fds=self.fds,
                preexec_fn=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [NUDGE]),
                stdin=None if self.interactive else subprocess.DEVNULL) as qemu:
            try:
                return self.watch(qemu, output)
            finally:
                qemu.kill()

    def run(self, command: list[str], keep: Path | None = None) -> int:
        """Returns the command's exit status, EXIT_TIMEOUT or EXIT_KERNEL.

        What the command left in /run/vm is copied to the folder keep, with the kernel's log.
        """
        self.compile_library()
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
            with contextlib.ExitStack() as servers:
                in_time = self.boot(self.qemu_command(scratch, servers), share / "output")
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
