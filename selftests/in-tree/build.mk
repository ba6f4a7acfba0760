# SPDX-License-Identifier: GPL-2.0

.PHONY: test-in-tree

## test-in-tree (testing): build the kernel code inside a Linux 6.12 tree, from its Kconfig files
test-in-tree:
	@tools/build/install-packages debug
	@selftests/in-tree/run
