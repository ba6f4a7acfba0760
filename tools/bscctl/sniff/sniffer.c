// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "sniff/sniffer.h"

/* Two characters have at most this many bits. */
#define NOISE_GAP_BITS	24

static_assert(offsetof(struct sniffed_frame, data) ==
	      offsetof(struct sniffed_frame, tap) + sizeof(struct bsc_tap_header),
	      "a frame's bytes must follow its header");

void sniffer_init(struct sniffer *sniffer, u32 baud,
		  void (*visit)(const struct packet *packet, void *arg), void *arg)
{
	*sniffer = (struct sniffer){
		.noise_gap = ORDER_WINDOW_US + NOISE_GAP_BITS * 1000000ULL / baud,
		.visit = visit,
		.arg = arg,
	};
	guesses_init(&sniffer->guesses);
	order_init(&sniffer->order);
}

void sniffer_release(struct sniffer *sniffer)
{
	struct sniffed_frame *frame;

	while ((frame = order_next(&sniffer->order, U64_MAX)))
		free(frame);
	guesses_release(&sniffer->guesses);
}

void sniffer_put(struct sniffer *sniffer, int side, u8 byte, bool damaged, u64 time)
{
	sniffer->bytes++;
	sniffer->damaged += damaged;
	guesses_put(&sniffer->guesses, side, byte, damaged, time);
}

void sniffer_run(struct sniffer *sniffer, u64 now)
{
	struct frame_queue found = STAILQ_HEAD_INITIALIZER(found);
	struct sniffed_frame *frame;
	u64 horizon;

	guesses_settle(&sniffer->guesses, now, sniffer->noise_gap, &found);
	order_add(&sniffer->order, &found);
	horizon = min(now, guesses_horizon(&sniffer->guesses));
	while ((frame = order_next(&sniffer->order, horizon))) {
		survey_add(&sniffer->survey, frame);
		sniffer->visit(&(struct packet){
			.time = frame->time,
			.data = (const u8 *)frame + offsetof(struct sniffed_frame, tap),
			.len = sizeof(frame->tap) + frame->len,
		}, sniffer->arg);
		free(frame);
	}
}

void sniffer_finish(struct sniffer *sniffer)
{
	sniffer_run(sniffer, U64_MAX);
}

bool sniffer_understands(const struct sniffer *sniffer)
{
	const struct survey_side *sides = sniffer->survey.sides;

	return sniffer->guesses.recognised ||
	       (sides[0].frames + sides[1].frames >= 2 && !sides[0].faults && !sides[1].faults);
}
