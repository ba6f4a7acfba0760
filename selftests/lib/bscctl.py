# SPDX-License-Identifier: GPL-2.0
"""Runs bscctl, to its end or beside the test.

    report = bscctl.json_of("status", status=1)
    receiver = bscctl.Running(self, "recv", line.name)
    ...
    receiver.finish().stdout
"""

import json
import os
import subprocess

from . import ktap

# No test may reach a daemon that the machine itself runs.
os.environ["BSCD_SOCKET"] = "/nonexistent/bscd.sock"


def _check(done, status):
    assert status is None or done.returncode == status, \
        f"{done.args} ended with {done.returncode}:\n{done.stdout}{done.stderr}"
    return done


def run(*words, status=0):
    """Runs bscctl to its end. It must exit with status, unless that is None."""
    return _check(ktap.run(ktap.tool("bscctl"), *words, check=False, input=""), status)


def json_of(*words, status=0):
    return json.loads(run(*words, "--json", status=status).stdout)


class Running:
    """A bscctl that runs beside the test. Its standard output is bytes, and its errors are text."""

    def __init__(self, test, *words, stdin=b"", stdout=subprocess.PIPE, under=(),
                 program="bscctl"):
        source, sink = os.pipe()
        os.write(sink, stdin)
        os.close(sink)
        self.process = subprocess.Popen([*under, ktap.tool(program), *map(str, words)], bufsize=0,
                                        stdin=source, stdout=stdout, stderr=subprocess.PIPE)
        os.close(source)
        test.addCleanup(self.process.__exit__, None, None, None)
        test.addCleanup(self.process.kill)

    def said(self):
        """Returns the next line of its standard error."""
        return self.process.stderr.readline().decode()

    def finish(self, status=0):
        out, errors = self.process.communicate()
        return _check(subprocess.CompletedProcess(self.process.args, self.process.returncode, out,
                                                  errors.decode()), status)

    def json(self, status=0):
        return json.loads(self.finish(status).stdout)
