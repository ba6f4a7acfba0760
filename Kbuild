# SPDX-License-Identifier: GPL-2.0
# This file is for building outside a kernel tree. Inside one, the Kconfig files make these
# choices; see tools/build/add-to-kernel.

export CONFIG_BSC := m
export CONFIG_BSC_LDISC := m
export CONFIG_BSC_WIRE := m

subdir-ccflags-y += -I$(src)/include -I$(src)/include/uapi

obj-m += net/bsc/ drivers/net/bsc/ drivers/tty/
