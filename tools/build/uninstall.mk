# SPDX-License-Identifier: GPL-2.0
# "make uninstall" takes the installed files from the lists of rules.mk, and so builds nothing.

# $(call installed_binary,NAME) and $(call installed_data,FILE:FOLDER) give the installed paths.
installed_binary = $(if $($1-install),$(addprefix $($1-install)/,$1 \
	$(if $(findstring .so.,$1),$(basename $1))))
installed_data = $(word 2,$(subst :, ,$1))/$(notdir $(word 1,$(subst :, ,$1)))

INSTALLED += $(foreach n,$(PROGRAMS) $(LIBRARIES),$(call installed_binary,$n))
INSTALLED += $(foreach d,$(DATA) $(MAN_DATA),$(call installed_data,$d))

.PHONY: uninstall

## uninstall (building): stop bscd and remove what "install" installed; give it the same folders
uninstall:
	$(Q)DESTDIR='$(DESTDIR)' tools/packaging/uninstall $(SYSCONFDIR)/bsc/bscd.conf \
		$(UNITDIR)/bscd.service $(sort $(INSTALLED))
