# SPDX-License-Identifier: GPL-2.0
# Distributions backport changes, so compat.h goes by what the kernel's headers contain, and
# not by its version. The Kbuild file of each module includes this file.

# $(call bsc-probe,MACRO,HEADERS,PATTERN) defines BSC_HAVE_MACRO if one of HEADERS contains
# PATTERN. A dot in it stands for a bracket or a comma, which make would take for its own.
bsc-probe = $(shell grep -qs '$(3)' $(addprefix $(srctree)/include/,$(2)) && echo -DBSC_HAVE_$(1))

# Declarations have moved between these headers. A backport may leave an old one in a comment, so
# the patterns for a discipline's operations match from the start of a line.
bsc-tty := linux/tty.h linux/tty_driver.h linux/tty_ldisc.h

bsc-features := $(call bsc-probe,TTY_GET_ICOUNT,$(bsc-tty),int tty_get_icount)
bsc-features += $(call bsc-probe,TTY_GET_FRAME_SIZE,$(bsc-tty),tty_get_frame_size)
bsc-features += $(call bsc-probe,TTY_SIZE_T,linux/tty_ldisc.h,const u8 \*fp)
bsc-features += $(call bsc-probe,TTY_MUTABLE_FLAGS,linux/tty_ldisc.h,^[[:space:]]*char \*fp. int)
bsc-features += $(call bsc-probe,TTY_MUTABLE_TERMIOS,linux/tty_ldisc.h,^[^*]*.set_termios.*tty. struct kt)
bsc-features += $(call bsc-probe,TTY_HELPER_FILE,$(bsc-tty),n_tty_ioctl_helper.*struct file)
bsc-features += $(call bsc-probe,LDISC_IOCTL_FILE,linux/tty_ldisc.h,^[^*]*\*ioctl.*struct file)
bsc-features += $(call bsc-probe,LDISC_HANGUP_INT,linux/tty_ldisc.h,^[[:space:]]*int[[:space:]]*.\*hangup)
bsc-features += $(call bsc-probe,LDISC_REGISTER_NUMBER,$(bsc-tty),tty_register_ldisc.int)
bsc-features += $(call bsc-probe,LDISC_UNREGISTER_NUMBER,$(bsc-tty),tty_unregister_ldisc.int)
bsc-features += $(call bsc-probe,SK_ERROR_REPORT,net/sock.h,^void sk_error_report)
bsc-features += $(call bsc-probe,SOCK_RECV_CMSGS,net/sock.h,void sock_recv_cmsgs)
bsc-features += $(call bsc-probe,PREEMPTIBLE_INUSE,net/sock.h,[[:space:]]this_cpu_add.*prot_inuse)
bsc-features += $(call bsc-probe,SOCKADDR_UNSIZED,linux/net.h,struct sockaddr_unsized)
bsc-features += $(call bsc-probe,DEV_CORE_STATS,linux/netdevice.h,DEV_CORE_STATS_INC)
bsc-features += $(call bsc-probe,CONST_KOBJ_TYPE,linux/kobject.h,kobject_init.*const struct kobj_type)
bsc-features += $(call bsc-probe,SLAB_KVMALLOC,linux/slab.h,void kvfree.const)
bsc-features += $(call bsc-probe,OLD_ACTIVE_MEMCG,linux/sched/mm.h,if .in_interrupt)
bsc-features += $(call bsc-probe,HRTIMER_SETUP,linux/hrtimer.h,void hrtimer_setup)
bsc-features += $(call bsc-probe,LINUX_UNALIGNED,linux/unaligned.h,get_unaligned_be16)

ccflags-y += $(bsc-features)
