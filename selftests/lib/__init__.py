# SPDX-License-Identifier: GPL-2.0
"""The tests' library: the KTAP runner, the fixtures, and the protocol peers.

Python looks for imports in the folder of the program that it runs. Each folder of programs
therefore has a symbolic link named lib to this one, and "from lib import ktap" works
wherever a program is started from, with nothing installed and no environment set.
"""
