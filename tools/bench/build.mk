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

# T= picks some of these benchmarks. All but "instructions" run in guests.
BENCHMARKS := $(or $(T),goodput turnaround lines large growth journal_cost remote_delay instructions)
GUEST_BENCHMARKS := $(patsubst %,tools/bench/%.py,$(filter-out instructions,$(BENCHMARKS)))

.PHONY: bench

## bench (measuring): the benchmarks of Documentation/performance.rst
bench:
	@tools/build/install-packages test bench
	@$(MAKE) -s test-tools
	@$(if $(filter instructions,$(BENCHMARKS)),BSC_BUILD=$(abspath $(BUILD)) tools/bench/instructions.py)
	@for kernel in $(KERNELS); do for program in $(GUEST_BENCHMARKS); do \
		case $$program in *growth*|*journal*|*remote*) clock=counted ;; *) clock=wall ;; esac; \
		tools/vm/run -k $$kernel -t 1800 --no-slub-debug --clock $$clock $$program || exit; \
	done; done
