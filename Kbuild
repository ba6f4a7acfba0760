# SPDX-License-Identifier: GPL-2.0

# Distributions backport, so net/bsc/compat.h goes by what the headers hold.
# $(call bsc-probe,MACRO,HEADER,PATTERN)
bsc-probe = $(shell grep -qs '$(3)' $(srctree)/include/linux/$(2) && echo -DBSC_HAVE_$(1))

bsc-features := $(call bsc-probe,TTY_SIZE_T,tty_ldisc.h,const u8 \*fp)
bsc-features += $(call bsc-probe,HRTIMER_SETUP,hrtimer.h,void hrtimer_setup)
bsc-features += $(call bsc-probe,SOCKADDR_UNSIZED,net.h,struct sockaddr_unsized)
bsc-features += $(call bsc-probe,LINUX_UNALIGNED,unaligned.h,get_unaligned_be16)

subdir-ccflags-y += -I$(src)/include -I$(src)/include/uapi $(bsc-features)

obj-m += net/bsc/ drivers/net/bsc/ drivers/tty/
