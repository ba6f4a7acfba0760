# SPDX-License-Identifier: GPL-2.0

## KERNEL= (variables): the guest kernel for demo and run; default: 6.12 on Debian, else own
KERNEL ?= $(shell tools/vm/kernel --default)
BOOTED = $(if $(filter own,$(KERNEL)),the kernel of this machine in a guest.,Linux $(KERNEL) in a \
	 guest. The first run also downloads it.)
CONF ?= tools/demo/converter.conf

TEST_PROGRAMS += plain-text
plain-text-src = tools/demo/plain_text.c tools/lib/textfile.c tools/lib/alloc.c
plain-text-cflags = $(LIB_CFLAGS)

.PHONY: demo run

## demo (trying): show the gateways at work in a guest
demo: guest-packages
	@echo 'Building, and booting $(BOOTED)'
	@tools/vm/run -k $(KERNEL) --no-slub-debug tools/demo/demo.py

# Some shells export their own terminal as TTY, so only make's command line counts.
## run (trying): a working converter in a guest; TTY= and CONF= are optional
run: guest-packages
	@exec tools/vm/converter.py -k $(KERNEL) '$(CONF)' \
		$(if $(filter command line,$(origin TTY)),$(TTY))
