# SPDX-License-Identifier: GPL-2.0

.PHONY: test-compilers

## test-compilers (testing): build the tools with the oldest and the newest compilers, with -Werror
test-compilers:
	@tools/build/install-packages unit
	@BSC_PROGRAM_TIMEOUT=3600 selftests/run selftests/compilers/tools.py
