# SPDX-License-Identifier: GPL-2.0
# The long runs that have targets of their own; see Documentation/guarantees.rst.

.PHONY: race soak soak-tls coverage

## race (testing): 15 minutes of the race test, on the debug kernel
race:
	@tools/build/install-packages debug
	@BSC_LONG=1 tools/vm/run -k debug -c 2 -t 7200 selftests/bsc/races.py

# By the wall clock, a crowded machine could keep the simulated tools silent past their timers.
## soak (testing): both kinds of gateway through 120 faults
soak: guest-packages
	@BSC_LONG=1 tools/vm/run -t 7200 --no-slub-debug --clock counted selftests/bsc/soak_gateways.py

## soak-tls (testing): the same over TLS
soak-tls:
	@tools/build/install-packages test
	@BSC_SOAK_TLS=1 $(MAKE) soak

# The guest adds its gcov counts to those of the host tests, and hands the sums back.
COVERED := $(abspath $(BUILD))/coverage
GCOVR := gcovr -r . --gcov-ignore-parse-errors $(COVERED)/obj

## coverage (measuring): the tests under gcov
coverage: export BSC_BUILD := $(COVERED)
# kselftest's harness ends each test with _exit(), which would drop its counts.
coverage: override export EXTRA_CFLAGS := --coverage -O0 -U_FORTIFY_SOURCE -D_exit=exit
coverage:
	@tools/build/install-packages test coverage
	@mkdir -p $(COVERED) && find $(COVERED) -name '*.gcda' -delete
	@tools/build/run-stages unit host-test
	@tools/vm/run -t 3600 -o $(COVERED)/guest sh -c 'selftests/run selftests/bsc/*.py && \
		cd $(COVERED) && find obj -name "*.gcda" | tar -cf /run/vm/counts.tar -T -'
	@tar -C $(COVERED) -xf $(COVERED)/guest/counts.tar
	@$(GCOVR) -f 'net/bsc/(secs1|bisync)/' --fail-under-line 95
	@$(GCOVR) -f tools/bscd/ --fail-under-line 85
