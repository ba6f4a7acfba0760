/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_DRIVER_H
#define BSCD_IO_DRIVER_H

#include "pin_list.h"

#define IO_WHY_SIZE 96

/* A handle holds open pins of one device. Its levels are logical: any inversion is applied. */
struct io_handle {
	const struct io_driver *driver;
	const struct io_pin_spec *specs;	/* This array is indexed by signal. */
	uint64_t signals;
	int fd;					/* Only a GPIO handle has this. */
	struct io_port *port;			/* Only one of modem lines has this. */
	bool has_events;			/* @fd becomes readable at an edge. */
	/* This is the input's level when edges() last ran. */
	uint64_t last;
	unsigned int sequence;			/* This is the kernel's count of edges by then. */
};

/* The calls return 0 or a negative errno. */
struct io_driver {
	/*
	 * Opens all of the handle's signals or none, with the outputs off. On failure it may fill
	 * @why, and on success it may leave a warning there. -EAGAIN means that the device has
	 * not answered yet, and that the call should soon be repeated.
	 */
	int (*open)(struct io_handle *handle, char why[IO_WHY_SIZE]);
	void (*close)(struct io_handle *handle);
	int (*read)(struct io_handle *handle, uint64_t *levels);
	int (*write)(struct io_handle *handle, uint64_t set, uint64_t levels);
	/*
	 * Reports the edges since the last call. The handle must hold a single input. Unless
	 * @exact is set, the latest edges may be left for the next call, to spare a wait.
	 */
	int (*edges)(struct io_handle *handle, bool exact, bool *rose, bool *fell);
};

extern const struct io_driver io_gpio_driver, io_modem_driver;

static inline const struct io_pin_spec *io_handle_pin(const struct io_handle *handle)
{
	return &handle->specs[__builtin_ctzll(handle->signals)];
}

/*
 * Notes that the input is now at @level. If @had_edge is set and the level is unchanged, the input
 * has pulsed, which counts as both a rise and a fall.
 */
static inline void io_handle_saw(struct io_handle *handle, bool level, bool had_edge, bool *rose,
				 bool *fell)
{
	bool moved = level != !!handle->last;

	*rose |= moved ? level : had_edge;
	*fell |= moved ? !level : had_edge;
	handle->last = level ? handle->signals : 0;
}

#endif
