# SPDX-License-Identifier: GPL-2.0

.PHONY: bench-wire

## bench-wire (measuring): how exactly the virtual cable keeps time
bench-wire: guest-packages
	@for kernel in $(KERNELS); do \
		tools/vm/run -k $$kernel --no-slub-debug tools/bench/wire.py || exit; \
	done

TEST_PROGRAMS += bench-turnaround bench-engine
bench-turnaround-src = tools/bench/turnaround.c
bench-engine-src = tools/bench/engine.c $(FAKE_HOST_SRC) \
		   $(wildcard net/bsc/secs1/*.c net/bsc/bisync/*.c)

.PHONY: bench

# Unless the user names kernels, the benchmarks run on the newer of the default two.
BENCH_KERNELS = $(if $(filter file,$(origin KERNELS)),$(lastword $(KERNELS)),$(KERNELS))

## bench (measuring): the benchmarks of Documentation/performance.rst
bench:
	@tools/build/install-packages test bench
	@$(MAKE) -s test-tools
	@tools/bench/run --kernels '$(BENCH_KERNELS)' $(T)
