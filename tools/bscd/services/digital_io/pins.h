/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_PINS_H
#define BSCD_IO_PINS_H

#include "pin_list.h"
#include "unit.h"

struct io_pins;
struct section;

/* Opens what it can of @specs, and keeps trying the rest, each with a fault on
 * @section. Edges and failures go to @status.
 */
struct io_pins *io_pins_new(struct section *section, const struct io_pin_spec specs[IO_SIGNALS],
			    struct io_status *status);

/* Switches the outputs off and lets the pins go. */
void io_pins_free(struct io_pins *pins);

bool io_pins_all_open(const struct io_pins *pins);

/*
 * Has @moved called after each change of an input; NULL ends that. @pulsed holds the input if it
 * has come back to its former level. The callback may call only io_pins_inputs().
 */
void io_pins_watch(struct io_pins *pins, void (*moved)(uint64_t pulsed, void *arg), void *arg);
/* Returns the inputs that were on after their latest edges. A lost input is off. */
uint64_t io_pins_inputs(const struct io_pins *pins);

extern const struct io_pin_ops io_pins_ops;

#endif
