/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two ports do not deliver their bytes in the order in which they crossed the link: a USB adapter
 * holds them for up to 16 ms, and an answer comes sooner than that. These functions merge the two
 * sides' frames. Those that were read close together go in the order that the protocol calls for.
 */
#ifndef BSCCTL_ORDER_H
#define BSCCTL_ORDER_H

#include "sniff/framer.h"

/* Frames that were read further apart than this are never swapped. */
#define ORDER_WINDOW_US		50000
/* With this many frames waiting, the oldest goes without waiting for the other side. */
#define ORDER_WAITING_MAX	1024

/**
 * struct order - the merging of two sides
 * @queues: each side's frames that have not gone yet
 * @waiting: their number
 * @latest: for each side, the type of its latest frame to go, noise apart
 * @open: for each side, that frame still awaits an answer
 * @last_side: the side of the latest frame to go, noise apart
 * @time: the time of the latest frame to go
 */
struct order {
	struct frame_queue queues[SIDES];
	size_t waiting;
	enum bisync_frame_type latest[SIDES];
	bool open[SIDES];
	int last_side;
	u64 time;
};

void order_init(struct order *order);
/* Takes over all of @frames. */
void order_add(struct order *order, struct frame_queue *frames);
/*
 * Returns the next frame, which the caller frees, or NULL if it is too soon to tell. Every frame
 * with a time before @horizon must have been added. The times of returned frames never go back.
 */
struct sniffed_frame *order_next(struct order *order, u64 horizon);

#endif
