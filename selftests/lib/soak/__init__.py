# SPDX-License-Identifier: GPL-2.0
"""The parts of the soak test: its faults, its ledgers, and the peers that keep them."""
