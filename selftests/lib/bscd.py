# SPDX-License-Identifier: GPL-2.0
"""Starts bscd on a configuration text, follows its log, and asks it for its status.

    daemon = bscd.start(self, f"[etcher]\\nservice = hsms\\ntty = {tty}\\nlisten = {port}")
    daemon.expect("etcher: line etcher is up")

The daemon gets a folder of its own for its state and its control socket. When the test ends
it is stopped, and must exit with 0. BSC_VERBOSE=1 prints the log as it comes.
"""

import collections
import json
import os
import pathlib
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import textwrap
import threading
import time
import unittest

from . import ktap

_ports_given = set()
_probes = collections.deque()


def free_port():
    """A TCP port on 127.0.0.1 that nothing listens on, and that was not given out before.

    The newest 32 stay bound, so that the kernel picks them for nobody else. A server with
    SO_REUSEADDR can still listen there.
    """
    while True:
        if len(_probes) == 32:
            _probes.popleft().close()
        probe = socket.socket()
        _probes.append(probe)
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def _write(path, config):
    with open(path, "wb") as file:
        file.write(config if isinstance(config, bytes) else textwrap.dedent(config).encode())


def check(config, *options, program="bscd"):
    """Runs 'bscd --check' on text or bytes, as "bscd.conf"; returns the finished process."""
    with tempfile.TemporaryDirectory() as folder:
        _write(os.path.join(folder, "bscd.conf"), config)
        return ktap.run(ktap.tool(program), "--check", "-c", "bscd.conf", *options, check=False,
                        cwd=folder, env={**os.environ, "STATE_DIRECTORY": folder})


def http(port, request=b"GET /metrics HTTP/1.0\r\n\r\n", source="127.0.0.1"):
    """Sends an HTTP request to 127.0.0.1, and returns the status and the text of the answer."""
    with socket.create_connection(("127.0.0.1", port), 20 * ktap.SLOWDOWN, (source, 0)) as sock:
        sock.sendall(request)
        with sock.makefile("rb") as answer:
            head, _, text = answer.read().decode("ascii").partition("\r\n\r\n")
    return int(head.split()[1]), text


def _is_timer(fdinfo):
    try:
        return "it_value" in fdinfo.read_text()
    except FileNotFoundError:
        return False


class Daemon:
    """One bscd. log holds the lines that it logged, folder its files, and control its socket's
    path.
    """

    def __init__(self, config, env=None, wrapper=(), program="bscd"):
        self.folder = tempfile.mkdtemp(prefix="bscd-")
        self.path = os.path.join(self.folder, "bscd.conf")
        self.control = os.path.join(self.folder, "bscd.sock")
        self.env = {**os.environ, "STATE_DIRECTORY": self.folder,
                    "RUNTIME_DIRECTORY": self.folder, **(env or {})}
        self.wrapper = wrapper
        self.program = program
        self.log = []
        self.kill_times = []
        self.process = None
        self._taken = set()
        self._ended = False
        self._changed = threading.Condition()
        _write(self.path, config)

    @property
    def pid(self):
        return self.process.pid

    def _follow(self, stream):
        with stream:
            for line in stream:
                if os.environ.get("BSC_VERBOSE") == "1":
                    ktap.note(line)
                with self._changed:
                    self.log.append(line.rstrip("\n"))
                    self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def start(self):
        """Starts it, or starts it again after stop() or kill(), and waits until it is ready."""
        self.forget()
        self._ended = False
        command = [*self.wrapper, ktap.tool(self.program), "-c", self.path]
        self.process = subprocess.Popen(command, env=self.env, stdin=subprocess.DEVNULL,
                                        stderr=subprocess.PIPE, text=True, errors="replace")
        self._reader = threading.Thread(target=self._follow, args=(self.process.stderr,),
                                        daemon=True)
        self._reader.start()
        self.expect(r"^bscd: version \S+ is ready")
        return self

    def expect(self, pattern, seconds=20):
        """Waits for a line that matches and that no earlier call took; returns the match."""
        def take():
            for index, line in enumerate(self.log):
                if index not in self._taken and (match := re.search(pattern, line)):
                    self._taken.add(index)
                    return match
            return self._ended

        with self._changed:
            found = self._changed.wait_for(take, seconds * ktap.SLOWDOWN)
        if isinstance(found, bool):
            raise AssertionError(f"bscd did not log {pattern!r}:\n" + "\n".join(self.log[-40:]))
        return found

    def forget(self):
        """Makes expect() pass over all that has been logged so far."""
        with self._changed:
            self._taken = set(range(len(self.log)))

    def deaf(self):
        """A context in which the daemon's standard error is not read."""
        return self._changed

    def logged(self, pattern):
        """Returns every line of the log so far that matches."""
        return [line for line in self.log if re.search(pattern, line)]

    def reload(self, config=None):
        """Sends SIGHUP, with a new file if given; returns whether bscd took it."""
        if config is not None:
            _write(self.path, config)
        self.process.send_signal(signal.SIGHUP)
        return not self.expect(r"^bscd: (not )?reloaded")[1]

    def request(self, command, **fields):
        """Sends a request on the control socket, and returns the answer."""
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(20 * ktap.SLOWDOWN)
            control.connect(self.control)
            control.sendall(json.dumps({"version": 1, "command": command, **fields}).encode() +
                            b"\n")
            with control.makefile("rb") as replies:
                return json.loads(replies.readline())

    def status(self, section):
        return self.request("status", section=section)["sections"][0]

    def await_state(self, section, state):
        ktap.wait_for_value(lambda: self.status(section)["state"], state, f"the state of {section}")

    def troubles(self, section):
        """Returns the text of each trouble that the section's service has noted, by its cause."""
        return {found["cause"]: found["text"] for found in self.status(section)["troubles"]}

    def await_troubles(self, section, *causes):
        ktap.wait_for_value(lambda: set(self.troubles(section)), set(causes),
                            f"the troubles of {section}")
        return self.troubles(section)

    def counters(self, section):
        return self.status(section)["counters"]

    def kilobytes(self, field):
        """A figure from /proc/PID/status. Skips the test under a sanitizer, which inflates it."""
        with open(f"/proc/{self.pid}/maps") as maps, open(f"/proc/{self.pid}/status") as status:
            if "libasan" in maps.read():
                raise unittest.SkipTest("memory cannot be measured under ASan")
            return int(re.search(rf"{field}:\s*(\d+)", status.read())[1])

    def await_no_timer(self):
        """Waits until it sleeps with no time limit, neither in epoll_wait() nor on its timerfd."""
        process = pathlib.Path(f"/proc/{self.pid}")
        timer, = (path for path in (process / "fdinfo").iterdir() if _is_timer(path))

        # The fourth argument of epoll_wait() is its time limit.
        ktap.wait_until(lambda: "it_value: (0, 0)" in timer.read_text() and
                        "".join((process / "syscall").read_text().split()[4:5]).endswith("f" * 8),
                        "a sleep with no time limit")

    def _end(self, number):
        process, self.process = self.process, None
        process.send_signal(number)
        try:
            return process.wait(30 * ktap.SLOWDOWN)
        finally:
            process.kill()
            self._reader.join(10)

    def kill(self):
        self.kill_times.append(time.monotonic())
        self._end(signal.SIGKILL)

    def stop(self):
        if self.process and (status := self._end(signal.SIGTERM)):
            raise AssertionError(f"bscd ended with {status}:\n" + "\n".join(self.log[-60:]))

    def close(self):
        try:
            self.stop()
        finally:
            shutil.rmtree(self.folder)


def start(test, config, **options):
    """Starts a Daemon that is stopped after the test, or after the class if test is a class."""
    daemon = Daemon(config, **options)
    (test.addClassCleanup if isinstance(test, type) else test.addCleanup)(daemon.close)
    return daemon.start()
