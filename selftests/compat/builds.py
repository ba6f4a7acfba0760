# SPDX-License-Identifier: GPL-2.0
"""Today's build and the builds of the releases, and how a test switches between them.

These tests describe what a build offers as a set of facts. A fact is a short text, such as
"metric bsc_line_up{interface} is a gauge". Today's build may add facts, but must keep every
fact of a release.
"""

import contextlib
import os
import sys
import unittest
from pathlib import Path
from unittest import mock

from lib import ktap

# Each module needs only those before it.
MODULES = "bsc", "n_bsc", "bsc_wire"


class Build:
    """tree holds the source, and folder what was built from it."""

    def __init__(self, name, tree, folder):
        self.name, self.tree, self.folder = name, Path(tree), Path(folder).absolute()

    @contextlib.contextmanager
    def tools(self):
        """A context in which programs, libraries and the ip plugin are those of this build."""
        with mock.patch.dict(os.environ, PATH=f"{self.folder}/bin:{os.environ['PATH']}",
                             LD_LIBRARY_PATH=f"{self.folder}/lib", IP_LIB_DIR=f"{self.folder}/lib"):
            # An installed copy, or the other build, must never stand in for a missing file.
            for file in "bin/bscd", "bin/bscctl", "lib/link_bsc.so", "lib/libenio.so.1":
                assert (self.folder / file).exists(), f"{self.name} has no {file}"
            yield

    def load_modules(self):
        ktap.rmmod(*reversed(MODULES))
        for module in MODULES:
            path, = (self.folder / "modules" / os.uname().release).rglob(f"{module}.ko")
            for needed in ktap.run("modinfo", "-Fdepends", path).stdout.replace(",", " ").split():
                ktap.modprobe(needed.replace("-", "_"))
            ktap.run("insmod", path)


TODAY = Build("today's build", ktap.ROOT, ktap.BUILD)


def releases():
    lines = Path(__file__).with_name("releases.txt").read_text().splitlines()
    commits = [line for line in lines if line and not line.startswith("#")]
    for commit in commits if os.environ.get("BSC_COMPAT") == "full" else commits[-1:]:
        tree = Path(ktap.BUILD, "releases", commit)
        yield Build(commit[:7], tree, tree / "build")


class Case(unittest.TestCase):
    """The tests of a subclass run once for each release; see for_each_release()."""

    release = None

    @classmethod
    def setUpClass(cls):
        if cls.release and not cls.release.tree.exists():
            raise unittest.SkipTest(f"release {cls.release.name} has not been built from git "
                                    "history; see selftests/compat/build-releases")

    def assert_kept(self, old, new):
        self.assertTrue(old, "the release gave nothing to compare")
        if gone := sorted(old - new):
            self.fail(f"true of release {self.release.name}, but no longer:\n  " +
                      "\n  ".join(gone))
        ktap.note(f"{len(old)} facts kept")

    def compare(self, survey):
        """Calls survey(build) under the tools of each build, and compares the facts."""
        with self.release.tools():
            old = set(survey(self.release))
        with TODAY.tools():
            self.assert_kept(old, set(survey(TODAY)))


def for_each_release(case):
    """Replaces a subclass of Case with one copy for each release, named after its commit."""
    for release in releases():
        name = f"{case.__name__}_{release.name}"
        setattr(sys.modules[case.__module__], name,
                type(name, (case,), {"release": release, "__module__": case.__module__}))
