#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""No failure gets past the programs that count tests."""

import os
import tempfile
import unittest
from pathlib import Path

from lib import ktap

MAKEFILE = """\
good: ; @echo '3 passed, 0 failed, 1 skipped'
bad: ; @printf '%s\\n' '# chatter' 'ok 1' '# the cause' 'not ok 2 broken' \\
    '1 passed, 1 failed, 0 skipped'; false
quiet: ; @true
crash: ; @echo 'last words'; false
one other: ; @mkdir busy && sleep 0.2 && rmdir busy && echo '1 passed, 0 failed, 0 skipped'
"""


class Counting(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "Makefile").write_text(MAKEFILE)

    def call(self, program, *words):
        return ktap.run(f"{ktap.ROOT}/{program}", *words, check=False, cwd=self.folder,
                        env={**os.environ, "BSC_BUILD": str(self.folder)})

    def ending(self, program, *words):
        done = self.call(program, *words)
        return done.stdout.splitlines()[-1], done.returncode

    def test_make_test_ends_with_the_sum_of_its_stages(self):
        for words, ending in [("quiet good,quiet", ("3 passed, 0 failed", 0)),
                              ("bad good", ("4 passed, 1 failed", 1)),
                              ("--meanwhile crash good", ("3 passed, 1 failed", 1))]:
            self.assertEqual(self.ending("tools/build/run-stages", *words.split()), ending)

    def test_no_more_targets_run_at_once_than_were_asked_for(self):
        self.assertEqual(self.ending("tools/build/run-stages", "--at-once", "1", "one,other"),
                         ("2 passed, 0 failed", 0))

    def test_the_summary_says_why_a_test_or_a_stage_failed(self):
        summary = self.call("tools/build/run-stages", "bad", "crash").stdout.partition("\n\n")[2]
        self.assertRegex(summary, r"not ok 2 broken\n +# the cause\n")
        self.assertRegex(summary, r"see logs/crash.log\n +last words\n")

    def test_a_program_that_ends_badly_or_early_has_failed(self):
        program = self.folder / "program"
        program.touch(0o755)
        for script, ending in [
                ("echo 1..2; echo ok 1; echo ok 2 '# SKIP'", ("1 passed, 0 failed, 1 skipped", 0)),
                ("echo 1..1; echo not ok 1", ("0 passed, 1 failed, 0 skipped", 1)),
                ("echo 1..2; echo ok 1", ("1 passed, 1 failed, 0 skipped", 1)),
                ("echo 1..1; echo ok 1; exit 3", ("1 passed, 1 failed, 0 skipped", 1)),
                ("true", ("0 passed, 1 failed, 0 skipped", 1))]:
            program.write_text(f"#!/bin/sh\n{script}\n")
            self.assertEqual(self.ending("selftests/run", program), ending)


if __name__ == "__main__":
    ktap.main()
