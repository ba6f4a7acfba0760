/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_DRIVER_H
#define BSCD_IO_DRIVER_H

#include "pin_list.h"

#define IO_WHY_SIZE 96

/* Open pins of one device. Levels are those of the unit: inversion is applied. */
struct io_handle {
	const struct io_driver *driver;
	const struct io_pin_spec *specs;	/* indexed by signal */
	uint64_t signals;
	int fd;
	bool has_events;			/* @fd becomes readable at an edge */
	uint64_t last;				/* an input, as edges() last saw it */
	unsigned int sequence;			/* the kernel's count of its edges by then */
};

/* The calls return 0 or a negative errno. */
struct io_driver {
	/* Opens all of the handle's signals, outputs off, or none; it may fill @why.
	 * @sibling is another handle that is open on the device, or NULL.
	 */
	int (*open)(struct io_handle *handle, const struct io_handle *sibling,
		    char why[IO_WHY_SIZE]);
	int (*read)(struct io_handle *handle, uint64_t *levels);
	int (*write)(struct io_handle *handle, uint64_t set, uint64_t levels);
	/* For a handle of one input: what has happened to it since the last call. */
	int (*edges)(struct io_handle *handle, bool *rose, bool *fell);
};

extern const struct io_driver io_gpio_driver, io_modem_driver;

static inline const struct io_pin_spec *io_handle_pin(const struct io_handle *handle)
{
	return &handle->specs[__builtin_ctzll(handle->signals)];
}

/* Notes that the input is now at @level. With @stirred it is known to have moved,
 * so finding it where it was means that it pulsed.
 */
static inline void io_handle_saw(struct io_handle *handle, bool level, bool stirred, bool *rose,
				 bool *fell)
{
	bool moved = level != !!handle->last;

	*rose |= moved ? level : stirred;
	*fell |= moved ? !level : stirred;
	handle->last = level ? handle->signals : 0;
}

#endif
