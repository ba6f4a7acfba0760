# SPDX-License-Identifier: GPL-2.0
"""Runs a program's unittest cases and prints KTAP; finds tools and modules.

A test program starts and ends like this:

    from lib import ktap
    ...
    if __name__ == "__main__":
        ktap.main()

Its arguments pick the tests whose "Class.method" contains one of them; -l lists them.
Importing this module puts the build's programs, libraries and ip plugin ahead of
installed ones, so a test may simply run "bscd" or "ip".
"""

import os
import signal
import subprocess
import sys
import threading
import time
import traceback
import unittest

LONG = os.environ.get("BSC_LONG") == "1"
ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.realpath(__file__))))
BUILD = os.environ.get("BSC_BUILD", os.path.join(ROOT, "build"))
CACHE = os.environ.get("BSC_CACHE") or os.path.join(
    os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "bsc")
# UARTS names two 16550s that are cabled to each other, or is None. On a real machine, cable two
# ports together and name them in BSC_UARTS.
UARTS = tuple(os.environ.get("BSC_UARTS", "").split()) or None
# SLOWDOWN says how many times slower than a stock guest this kernel is. The tests' time limits are
# multiplied by it.
SLOWDOWN = float(os.environ.get("BSC_SLOWDOWN", 1))


def _prepend(variable, folder):
    if os.path.isdir(folder):
        os.environ[variable] = os.pathsep.join(filter(None, [folder, os.environ.get(variable)]))


os.environ["PATH"] = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
_prepend("PATH", os.path.join(CACHE, "promtool"))
_prepend("PATH", os.path.join(BUILD, "bin"))
_prepend("LD_LIBRARY_PATH", os.path.join(BUILD, "lib"))
_prepend("NODE_PATH", os.path.join(CACHE, "node/node_modules"))
if os.path.exists(os.path.join(BUILD, "lib/link_bsc.so")):
    os.environ["IP_LIB_DIR"] = os.path.join(BUILD, "lib")


def tool(name):
    """The path of a program: the built one, else the installed one. Skips the test if none."""
    for folder in os.get_exec_path():
        if os.access(os.path.join(folder, name), os.X_OK):
            return os.path.join(folder, name)
    raise unittest.SkipTest(f"{name} is not installed")


def run(*command, check=True, **options):
    """Runs a command and captures its text. With check, a failure shows what it printed."""
    done = subprocess.run([str(word) for word in command], capture_output=True,
                          **{"text": True, **options})
    if check and done.returncode:
        raise AssertionError(f"{done.args} ended with {done.returncode}:\n"
                             f"{done.stdout}{done.stderr}")
    return done


def wait_until(condition, what="the condition", seconds=20):
    """Polls until condition() is true, and returns its value."""
    deadline = time.monotonic() + seconds * SLOWDOWN
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return value


def wait_for_value(read, wanted, what):
    """Polls until read() gives wanted. A failure says what it gave."""
    try:
        wait_until(lambda: read() == wanted, f"{what} to be {wanted}")
    except AssertionError as error:
        raise AssertionError(f"{error}; it is {read()}") from None


def loaded(module):
    return os.path.exists(f"/sys/module/{module}/initstate")


def _built_module(module):
    for folder, _, files in os.walk(os.path.join(BUILD, "modules", os.uname().release)):
        if module + ".ko" in files:
            return os.path.join(folder, module + ".ko")
    return None


def modprobe(module, **parameters):
    """Loads the installed module, else the built one. Parameters force a reload."""
    if os.geteuid():
        raise unittest.SkipTest("needs root")
    if parameters:
        rmmod(module)
    if loaded(module):
        return
    words = [f"{name}={value}" for name, value in parameters.items()]
    done = run("modprobe", module, *words, check=False)
    if done.returncode:
        path = "not found" in done.stderr and _built_module(module)
        if not path:
            raise AssertionError(done.stderr)
        for needed in run("modinfo", "-F", "depends", path).stdout.replace(",", " ").split():
            modprobe(needed.replace("-", "_"))
        run("insmod", path, *words)


def _users(module):
    with open(f"/sys/module/{module}/refcnt") as file:
        return int(file.read())


def rmmod(*modules):
    """Unloads those of the modules that are loaded, in the order given."""
    for module in filter(loaded, modules):
        # Closing a pty hangs its line up later, and the module is in use until then.
        wait_until(lambda: not _users(module), f"the last user of {module}")
        run("rmmod", module)


def timeout(seconds):
    """Decorates a test method or class that needs a time limit of its own."""
    def decorate(test):
        test.ktap_timeout = seconds
        return test
    return decorate


def note(text):
    """Prints a diagnostic, such as a seed or a count."""
    for line in str(text).splitlines():
        print("#", line, flush=True)


class TimedOut(BaseException):
    """Ends a test that ran out of time. It is no Exception, so the test's handlers miss it."""


def _name(test):
    return test.id().removeprefix("__main__.")


def _flatten(suite):
    for item in suite:
        yield from _flatten(item) if isinstance(item, unittest.TestSuite) else [item]


class _Report(unittest.TestResult):
    """Prints one line for each planned test, even for one whose class could not be set up."""

    def __init__(self, plan, limit):
        super().__init__()
        self.plan = plan
        self.limit = limit
        self.number = 0
        self.any_failed = False
        self.failed = False
        self.skip = None
        self.started = 0.0

    def arm(self, seconds):
        # The alarm repeats, since the clean-up after a hang may hang too.
        signal.setitimer(signal.ITIMER_REAL, seconds * SLOWDOWN, 20 * SLOWDOWN)

    def print_result(self, test):
        self.number += 1
        directive = f" # SKIP {self.skip}" if self.skip is not None and not self.failed else ""
        print("not ok" if self.failed else "ok", self.number, _name(test) + directive, flush=True)

    def report_unrun(self, fixture):
        """Reports the tests that a failed or skipped setUpClass or setUpModule kept from running.
        """
        function, _, scope = fixture.id().partition(" (")
        while (function.startswith("setUp") and self.number < len(self.plan) and
               self.plan[self.number].id().startswith(scope[:-1] + ".")):
            self.print_result(self.plan[self.number])
        self.failed, self.skip = False, None

    def fail(self, test, error):
        self.failed = self.any_failed = True
        note(f"{_name(test)}:\n{error}")

    def startTest(self, test):
        method = getattr(test, test.id().rpartition(".")[2])
        self.arm(getattr(method, "ktap_timeout", getattr(test, "ktap_timeout", self.limit)))
        self.started = time.monotonic()

    def stopTest(self, test):
        self.arm(self.limit)
        if (seconds := time.monotonic() - self.started) >= 2:
            note(f"{_name(test)} took {seconds:.1f} s")
        self.print_result(test)
        self.failed, self.skip = False, None

    def addError(self, test, err):
        self.fail(test, self._exc_info_to_string(err, test))
        if not isinstance(test, unittest.TestCase):
            self.report_unrun(test)

    addFailure = addError

    def addSubTest(self, test, subtest, err):
        if err:
            self.fail(subtest, self._exc_info_to_string(err, test))

    def addSkip(self, test, reason):
        self.skip = reason
        if not isinstance(test, unittest.TestCase):
            self.report_unrun(test)

    def addExpectedFailure(self, test, err):
        self.skip = "known to fail"

    def addUnexpectedSuccess(self, test):
        self.fail(test, "passed, but is marked as failing")

    def thread_died(self, args):
        self.failed = self.any_failed = True
        note("in a thread:\n" + "".join(traceback.format_exception(args.exc_value)))


def _time_out(signum, frame):
    raise TimedOut("the test ran out of time")


def main(timeout=1800 if LONG else 120):
    """Runs the tests of the main program, each within timeout seconds, and exits."""
    tests = list(_flatten(unittest.defaultTestLoader.loadTestsFromModule(sys.modules["__main__"])))
    words = [word for word in sys.argv[1:] if word != "-l"]
    for word in words:
        if not any(word in _name(test) for test in tests):
            sys.exit(f"no test's name contains '{word}'; -l lists them")
    plan = [test for test in tests if not words or any(word in _name(test) for word in words)]
    if "-l" in sys.argv:
        print("\n".join(map(_name, plan)))
        sys.exit()

    print(f"KTAP version 1\n1..{len(plan)}", flush=True)
    report = _Report(plan, timeout)
    threading.excepthook = report.thread_died
    signal.signal(signal.SIGALRM, _time_out)
    report.arm(timeout)
    unittest.TestSuite(plan).run(report)
    signal.setitimer(signal.ITIMER_REAL, 0)
    sys.exit(report.any_failed)
