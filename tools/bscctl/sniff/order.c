// SPDX-License-Identifier: GPL-2.0
#include "sniff/order.h"

/* This says how well a frame would follow those that have gone. */
enum fit { OUT_OF_TURN, POSSIBLE, CALLED_FOR };

void order_init(struct order *order)
{
	*order = (struct order){};
	for (int side = 0; side < SIDES; side++)
		STAILQ_INIT(&order->queues[side]);
}

void order_add(struct order *order, struct frame_queue *frames)
{
	struct sniffed_frame *frame;

	while ((frame = STAILQ_FIRST(frames))) {
		STAILQ_REMOVE_HEAD(frames, link);
		STAILQ_INSERT_TAIL(&order->queues[frame->side], frame, link);
		order->waiting++;
	}
}

/* Returns the type of the frame of @side that awaits an answer, or BISYNC_FRAME_NONE. */
static enum bisync_frame_type open_frame(const struct order *order, int side)
{
	return order->open[side] ? order->latest[side] : BISYNC_FRAME_NONE;
}

static enum fit secs1_fit(const struct order *order, const struct sniffed_frame *frame)
{
	enum bisync_frame_type ours = open_frame(order, frame->side);
	enum bisync_frame_type theirs = open_frame(order, !frame->side);

	switch (frame->type) {
	case BISYNC_FRAME_ENQ:
		return !ours && (!theirs || theirs == BISYNC_FRAME_ENQ) ? POSSIBLE : OUT_OF_TURN;
	case BISYNC_FRAME_EOT:
		return theirs == BISYNC_FRAME_ENQ ? CALLED_FOR : OUT_OF_TURN;
	case BISYNC_FRAME_ACK:
	case BISYNC_FRAME_NAK:
		return bisync_frame_is_text(theirs) ? CALLED_FOR : OUT_OF_TURN;
	default:
		return theirs == BISYNC_FRAME_EOT ? CALLED_FOR : OUT_OF_TURN;
	}
}

/* On an idle line, either side may bid, and a control station sends EOT before it polls. */
static bool opens_exchange(const struct sniffed_frame *frame)
{
	if (frame->type == BISYNC_FRAME_EOT)
		frame = STAILQ_NEXT(frame, link);
	return frame && bisync_frame_is_bid(frame->type);
}

static enum fit bisync_fit(const struct order *order, const struct sniffed_frame *frame)
{
	enum bisync_frame_type last = order->latest[order->last_side];
	bool our_turn = order->last_side != frame->side;

	/* When two bids have crossed, the master usually bids again before it is answered. */
	if (bisync_frame_is_bid(open_frame(order, 0)) && bisync_frame_is_bid(open_frame(order, 1)))
		return bisync_frame_is_bid(frame->type) ? CALLED_FOR :
		       bisync_frame_is_reply(frame->type) ? POSSIBLE : OUT_OF_TURN;
	if (bisync_frame_is_reply(frame->type))
		return order->open[!frame->side] ? CALLED_FOR : OUT_OF_TURN;
	if (!last || bisync_frame_ends_transmission(last))
		return opens_exchange(frame) ? CALLED_FOR : OUT_OF_TURN;
	return our_turn ? POSSIBLE : OUT_OF_TURN;
}

static enum fit fit(const struct order *order, const struct sniffed_frame *frame)
{
	if (frame->type == BISYNC_FRAME_NOISE)
		return POSSIBLE;
	return (frame->tap.protocol == BSC_PROTOCOL_SECS1 ? secs1_fit : bisync_fit)(order, frame);
}

static struct sniffed_frame *choose(const struct order *order, struct sniffed_frame *a,
				    struct sniffed_frame *b)
{
	struct sniffed_frame *early = a->time <= b->time ? a : b, *late = early == a ? b : a;

	return late->time - early->time <= ORDER_WINDOW_US && fit(order, late) > fit(order, early) ?
	       late : early;
}

static void follow(struct order *order, const struct sniffed_frame *frame)
{
	bool is_grant = frame->tap.protocol == BSC_PROTOCOL_SECS1 &&
			frame->type == BISYNC_FRAME_EOT;

	if (frame->type == BISYNC_FRAME_NOISE)
		return;
	order->last_side = frame->side;
	order->latest[frame->side] = frame->type;
	order->open[frame->side] = bisync_frame_is_bid(frame->type) || is_grant ||
				   bisync_frame_is_text(frame->type);
	/* Anything answers the other side's frame, except that two bids may cross. */
	if (!bisync_frame_is_bid(frame->type) || !bisync_frame_is_bid(order->latest[!frame->side]))
		order->open[!frame->side] = false;
}

struct sniffed_frame *order_next(struct order *order, u64 horizon)
{
	struct sniffed_frame *a = STAILQ_FIRST(&order->queues[0]);
	struct sniffed_frame *b = STAILQ_FIRST(&order->queues[1]);
	struct sniffed_frame *frame = a && b ? choose(order, a, b) : a ?: b;

	if (!frame || (!(a && b) && frame->time + ORDER_WINDOW_US >= horizon &&
		       order->waiting < ORDER_WAITING_MAX))
		return NULL;
	STAILQ_REMOVE_HEAD(&order->queues[frame->side], link);
	order->waiting--;
	follow(order, frame);
	frame->time = max(frame->time, order->time);
	order->time = frame->time;
	return frame;
}
