# SPDX-License-Identifier: GPL-2.0
# A release's tests check that the first value beyond those that it knows is refused. When such a
# value has since been given a meaning, a line here moves that check on to today's first unknown
# value. Nothing else in a release's tests may be changed.

# BSC_EVENT_DUPLICATE has been added.
s/(afbsc.EVENTS, 0x3ff)/(afbsc.EVENTS, 0x7ff)/
