// SPDX-License-Identifier: GPL-2.0
/*
 * With the parameter ibm3270, a control station follows these rules of that terminal:
 *
 *  - A message that answers a general poll starts with the unit and the device that sent it.
 *  - A printer answers the write that starts it with WACK, and expects EOT.
 *  - RVI to a select means that the device has status to give. control.c polls it at once.
 */

#include "bisync.h"

static struct bsc_station *bisync_find_station(struct bisync *b, u16 address)
{
	struct bsc_station *station;

	list_for_each_entry(station, b->engine.stations, node)
		if (station->info.address == address)
			return station;
	return NULL;
}

/* Returns the socket of the device that the block names, or else that of the general poll. */
static struct bsc_station *bisync_3270_speaker(struct bisync *b, const struct bisync_frame *frame)
{
	const u8 *text = frame->text + frame->heading;
	u16 general = b->multipoint.called;
	struct bsc_station *device = NULL;

	if (frame->len - frame->heading >= 2 && text[0] == general >> 8)
		device = bisync_find_station(b, text[0] << 8 | text[1]);
	return device ?: bisync_find_station(b, general);
}

/*
 * Turns the reception to the socket that should get the message which this block begins. If that
 * socket cannot take it, this ends the reception and returns false; the device keeps its message.
 */
bool bisync_3270_route(struct bisync *b, const struct bisync_frame *frame)
{
	struct bsc_station *speaker;

	if (!bsc_uses_3270_rules(b->engine.params) || b->rx.is_reply ||
	    !bisync_is_general_poll(b, b->multipoint.called))
		return true;
	speaker = bisync_3270_speaker(b, frame);
	if (speaker == b->station)
		return true;

	/* The device that spoke before has had its turn. */
	if (b->rx.accepted)
		bisync_event(b, b->station, BSC_EVENT_EOT, 0);
	if (speaker && bisync_is_ready(b, speaker)) {
		bisync_station_up(b, speaker);
		b->station = speaker;
		return true;
	}
	if (speaker && speaker->gate != BSC_GATE_OPEN)
		bisync_event(b, speaker, BSC_EVENT_BID, 0);
	bisync_count(b, BSC_COUNT_REFUSED);
	bisync_say_abort(b);
	bisync_receive_fail(b, -ENOBUFS);
	return false;
}

/* Takes WACK for the ACK of our block and ends the transmission, if it is a printer's. */
bool bisync_3270_printing(struct bisync *b)
{
	if (!bsc_uses_3270_rules(b->engine.params) || !b->tx.last)
		return false;
	bisync_transmit_conclude(b);
	bisync_say(b, BISYNC_FRAME_EOT);
	bisync_enter(b, BISYNC_IDLE, NULL);
	return true;
}
