/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A sniffer turns the bytes that two ports hear into the packets that a line's tap would give, and
 * surveys the link's settings. It does no I/O, and its user gives it the times, in microseconds.
 */
#ifndef BSCCTL_SNIFFER_H
#define BSCCTL_SNIFFER_H

#include "decode/capture.h"
#include "sniff/guesses.h"
#include "sniff/order.h"
#include "sniff/survey.h"

/**
 * struct sniffer - a sniffer at one speed; it must not be copied or moved
 * @guesses: finds the protocol and the frames
 * @order: merges the two sides
 * @survey: what the frames have shown
 * @noise_gap: the pause that ends a run of noise
 * @bytes: how many bytes it has been given
 * @damaged: how many of those had a parity or framing error
 * @visit: called for each packet
 * @arg: passed to @visit
 */
struct sniffer {
	struct guesses guesses;
	struct order order;
	struct survey survey;
	u64 noise_gap, bytes, damaged;
	void (*visit)(const struct packet *packet, void *arg);
	void *arg;
};

void sniffer_init(struct sniffer *sniffer, u32 baud,
		  void (*visit)(const struct packet *packet, void *arg), void *arg);
void sniffer_release(struct sniffer *sniffer);
void sniffer_put(struct sniffer *sniffer, int side, u8 byte, bool damaged, u64 time);
/* Gives out the packets that are due. Every byte that came before @now must have been put. */
void sniffer_run(struct sniffer *sniffer, u64 now);
/* Gives out every packet that is left, as if the link had fallen silent. */
void sniffer_finish(struct sniffer *sniffer);
/* Returns whether the bytes are good evidence of a protocol, or at least all fit one. */
bool sniffer_understands(const struct sniffer *sniffer);

#endif
