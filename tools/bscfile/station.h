/* SPDX-License-Identifier: GPL-2.0 */
/* A station runs the sender and the receiver together, since the far end may bid at any time. */
#ifndef BSCFILE_STATION_H
#define BSCFILE_STATION_H

#include "line.h"
#include "receiver.h"
#include "sender.h"

/* @timeout is how many milliseconds to wait for a file to begin, or 0 for no limit. */
struct station {
	struct line_request line;
	struct sender sender;
	struct receiver receiver;
	uint32_t timeout;
};

/* Opens the line, and sends and receives until all is done. Returns an enum exit_status. */
int station_run(struct station *station);

#endif
