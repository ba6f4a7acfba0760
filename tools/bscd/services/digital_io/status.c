// SPDX-License-Identifier: GPL-2.0
/* This is the IEEE 488.2 status model. The condition registers are the pins themselves. */
#include "status.h"

void io_status_init(struct io_status *status)
{
	*status = (struct io_status){ .esr = IO_ESR_PON };
}

void io_status_clear(struct io_status *status)
{
	status->esr = 0;
	for (int i = 0; i < IO_PORTS; i++)
		status->port[i].event = 0;
}

void io_status_edges(struct io_status *status, uint64_t rose, uint64_t fell)
{
	for (int i = 0; i < IO_PORTS; i++, rose >>= 8, fell >>= 8) {
		struct io_port_status *port = &status->port[i];

		port->event |= (rose & port->transition) | (fell & ~port->transition);
	}
}

uint8_t io_status_byte(const struct io_status *status, bool power_bad)
{
	uint8_t stb = power_bad ? IO_STB_EXP : 0;

	for (int i = 0; i < IO_PORTS; i++)
		if (status->port[i].event & status->port[i].enable)
			stb |= 1 << i;
	if (status->esr & status->ese)
		stb |= IO_STB_ESB;
	if (stb & status->sre)
		stb |= IO_STB_MSS;
	return stb;
}
