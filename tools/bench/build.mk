# SPDX-License-Identifier: GPL-2.0

.PHONY: bench-wire

bench-wire: guest-packages
	@for kernel in $(KERNELS); do \
		tools/vm/run -k $$kernel --no-slub-debug tools/bench/wire.py || exit; \
	done
