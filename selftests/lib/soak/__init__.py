# SPDX-License-Identifier: GPL-2.0
"""The parts of the soak test: ledgers, and the stations and hosts that keep them."""
