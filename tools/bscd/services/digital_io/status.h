/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_STATUS_H
#define BSCD_IO_STATUS_H

#include <stdbool.h>

#include "signals.h"

/* These are the bits of the standard event status register. */
#define IO_ESR_OPC	0x01
#define IO_ESR_DDE	0x08
#define IO_ESR_EXE	0x10
#define IO_ESR_CME	0x20
#define IO_ESR_PON	0x80

/* These are the upper bits of the status byte. Below them is one bit for each port. */
#define IO_STB_ESB	0x20
#define IO_STB_MSS	0x40
#define IO_STB_EXP	0x80

struct io_port_status {
	uint8_t transition;	/* A bit of 1 records rises, and a bit of 0 records falls. */
	uint8_t event;
	uint8_t enable;
};

struct io_status {
	uint8_t esr, ese, sre;
	struct io_port_status port[IO_PORTS];
};

void io_status_init(struct io_status *status);
void io_status_clear(struct io_status *status);

/* A signal that pulsed is in both sets. */
void io_status_edges(struct io_status *status, uint64_t rose, uint64_t fell);

uint8_t io_status_byte(const struct io_status *status, bool power_bad);

#endif
