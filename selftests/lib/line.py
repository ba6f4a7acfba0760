# SPDX-License-Identifier: GPL-2.0
"""A line for a test: a tty with the discipline attached, set up through sysfs.

    line = Line(self, protocol="secs1", t2=500)    # on a new pty; up; cleaned up after the test
    peer = secs1.Peer(line.far)                    # the other end of the cable
    sock = line.socket()
"""

import concurrent.futures
import contextlib
import errno
import fcntl
import os
import socket
import struct
import subprocess
import termios
import threading
import tty

from . import afbsc, ktap

SIOCGIFNAME, SIOCGIFFLAGS, SIOCSIFFLAGS, IFF_UP = 0x8910, 0x8913, 0x8914, 1
TIOCVHANGUP = 0x5437


def discipline():
    with open("/sys/module/n_bsc/parameters/ldisc") as file:
        return int(file.read())


def open_port(path, baud=9600):
    """Opens a tty raw, 8N1, with no flow control whatever its last user left."""
    fd = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    tty.setraw(fd)
    mode = termios.tcgetattr(fd)
    mode[2] = mode[2] & ~(termios.CRTSCTS | termios.CSTOPB) | termios.CLOCAL
    mode[4] = mode[5] = getattr(termios, f"B{baud}")
    termios.tcsetattr(fd, termios.TCSANOW, mode)
    os.set_blocking(fd, True)
    return fd


def background(function, *arguments, **options):
    """Calls a blocking function in a thread. Returns a Future, with the thread as .thread."""
    future = concurrent.futures.Future()

    def call():
        try:
            future.set_result(function(*arguments, **options))
        except Exception as error:
            future.set_exception(error)

    future.thread = threading.Thread(target=call, daemon=True)
    future.thread.start()
    return future


def sleeping_in(thread):
    """Returns the kernel function in which a thread sleeps. On x86, wchan is always 0 in 5.10."""
    folder = f"/proc/self/task/{thread.native_id}"
    with open(f"{folder}/wchan") as wchan:
        if (function := wchan.read()) != "0":
            return function
    with contextlib.suppress(PermissionError), open(f"{folder}/stack") as stack:
        return stack.readline().partition("] ")[2]
    return ""


def asleep(function, *arguments):
    """Like background(), but returns once the call is blocked in a socket or in poll()."""
    future = background(function, *arguments)

    def blocked():
        return sleeping_in(future.thread).startswith(
            ("bsc_", "wait_woken", "do_sys_poll", "do_poll", "poll_", "ep_poll", "do_epoll"))

    ktap.wait_until(blocked, "the call to block")
    return future


def fails_with(number, function, *arguments, **options):
    """Asserts that the call fails with that errno."""
    try:
        result = function(*arguments, **options)
    except OSError as error:
        assert error.errno == number, f"wanted {errno.errorcode[number]}, got {error!r}"
    else:
        raise AssertionError(f"wanted {errno.errorcode[number]}, got {result!r}")


class Interface:
    """The network interface of a line, whether the test or a program such as bscd attached it."""

    def __init__(self, test, name):
        self.test = test
        self.name = name
        self.index = socket.if_nametoindex(name)

    def path(self, file):
        return f"/sys/class/net/{self.name}/{file}"

    def read(self, file):
        with open(self.path(file)) as opened:
            return opened.read().removesuffix("\n")

    def get(self, parameter):
        return self.read(f"bsc/{parameter}")

    def set(self, **parameters):
        for parameter, value in parameters.items():
            with open(self.path(f"bsc/{parameter}"), "wb", buffering=0) as file:
                file.write(f"{value}\n".encode())

    def counter(self, name):
        return int(self.read(f"bsc/stats/{name}"))

    def statistic(self, name):
        return int(self.read(f"statistics/{name}"))

    def up(self, up=True):
        with socket.socket(socket.AF_UNIX) as control:
            request = fcntl.ioctl(control, SIOCGIFFLAGS, struct.pack("16s24x", self.name.encode()))
            name, flags = struct.unpack("16sH22x", request)
            fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", name, flags & ~IFF_UP | up))

    def down(self):
        self.up(False)

    def socket(self, station=afbsc.ANY, raw=False, options=None):
        """Returns a socket that is bound to the line. The dict options is set before binding."""
        sock = afbsc.Socket(socket.SOCK_RAW if raw else socket.SOCK_SEQPACKET)
        self.test.addCleanup(sock.close)
        for option, value in (options or {}).items():
            sock.set(option, value)
        sock.bind_line(self.index, station)
        return sock


class Line(Interface):
    """A line that the test attaches to the tty at port, or to a new pty whose master is .far."""

    def __init__(self, test, port=None, baud=9600, up=True, **parameters):
        ktap.modprobe("n_bsc")
        self.fd = self.far = None
        test.addCleanup(self.close)
        if port is None:
            self.far, slave = os.openpty()
            port = os.ttyname(slave)
            self.fd = open_port(port, baud)
            os.close(slave)
        else:
            self.fd = open_port(port, baud)
        self.port = port
        fcntl.ioctl(self.fd, termios.TIOCSETD, struct.pack("i", discipline()))
        name = fcntl.ioctl(self.fd, SIOCGIFNAME, bytes(16)).rstrip(b"\0").decode()
        super().__init__(test, name)
        self.set(**parameters)
        if up:
            self.up()

    def detach(self):
        """Closes the tty, which removes the interface."""
        fd, self.fd = self.fd, None
        if fd is not None:
            os.close(fd)

    def hang_up(self):
        """Closes the pty's master."""
        far, self.far = self.far, None
        if far is not None:
            os.close(far)

    def close(self):
        # Closing a port waits for bytes that a failed test may have left unsendable.
        with contextlib.suppress(OSError, TypeError):
            fcntl.ioctl(self.fd, termios.TIOCSETD, struct.pack("i", termios.N_TTY))
            fcntl.ioctl(self.fd, termios.TCFLSH, termios.TCOFLUSH)
        self.detach()
        self.hang_up()


def ldattach(test):
    """Runs stock ldattach on a new pty. Returns the Interface, the process and the master."""
    ktap.modprobe("n_bsc")
    far, slave = os.openpty()
    test.addCleanup(os.close, far)
    before = set(socket.if_nameindex())
    # --debug keeps it in the foreground.
    process = subprocess.Popen([ktap.tool("ldattach"), "--debug", "-s", "9600", "-8", "-n", "-1",
                                str(discipline()), os.ttyname(slave)], stderr=subprocess.PIPE)
    test.addCleanup(process.communicate)
    test.addCleanup(process.kill)
    (_, name), = ktap.wait_until(lambda: set(socket.if_nameindex()) - before, "an interface")
    ktap.wait_until(lambda: os.path.exists(f"/sys/class/net/{name}/bsc/stats"), "its files")
    os.close(slave)
    return Interface(test, name), process, far
