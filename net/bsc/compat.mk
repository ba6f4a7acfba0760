# SPDX-License-Identifier: GPL-2.0
# Distributions backport changes, so compat.h goes by what the kernel's headers contain, and
# not by its version. The Kbuild file of each module includes this file.

# $(call bsc-probe,MACRO,HEADER,PATTERN) defines BSC_HAVE_MACRO if HEADER contains PATTERN.
bsc-probe = $(shell grep -qs '$(3)' $(srctree)/include/linux/$(2) && echo -DBSC_HAVE_$(1))

bsc-features := $(call bsc-probe,TTY_SIZE_T,tty_ldisc.h,const u8 \*fp)
bsc-features += $(call bsc-probe,HRTIMER_SETUP,hrtimer.h,void hrtimer_setup)
bsc-features += $(call bsc-probe,SOCKADDR_UNSIZED,net.h,struct sockaddr_unsized)
bsc-features += $(call bsc-probe,LINUX_UNALIGNED,unaligned.h,get_unaligned_be16)

ccflags-y += $(bsc-features)
