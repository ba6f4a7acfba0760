/* SPDX-License-Identifier: GPL-2.0 */
/* This collects the evidence that one side's transactions fail, and shows it as troubles. */
#ifndef BSCD_HSMS_HEALTH_H
#define BSCD_HSMS_HEALTH_H

#include "section/section.h"
#include "transactions.h"

/* This many requests in a row without an answer are trouble. */
#define HEALTH_FAILURES 3

/**
 * struct health - the owner sets the first two fields, and zeroes the rest
 * @section: shows the troubles
 * @side: the side that is judged
 * @answered: the number of the newest request that it has answered
 * @failures: how many later ones it has not, up to HEALTH_FAILURES
 * @aborts: has a bit for each of those, which is set if the request got function 0
 * @id_reported: @wrong_id rests on its S9F1, and not on our own check
 * @wrong_id: the trouble "wrong_device_id"
 * @unanswered: the trouble "peer_aborts" or "no_reply"
 */
struct health {
	struct section *section;
	enum side side;
	uint64_t answered;
	unsigned int failures, aborts;
	bool id_reported;
	struct trouble wrong_id, unanswered;
};

void health_request_ended(struct health *health, const struct request *request,
			  enum request_end end, uint32_t t3);
/*
 * The side has sent S9F1 under the id @own. @refused is the id in the header that it quoted, or -1.
 * @untranslated is the id that the quoted message had when the gateway got it from the other side.
 */
void health_id_reported(struct health *health, unsigned int own, int refused, int untranslated);
/* A message from the side has the id @got, and our check wanted @expected. */
void health_id_checked(struct health *health, unsigned int got, unsigned int expected);
/* The ids or their checks have been changed, so the evidence about them no longer holds. */
void health_ids_changed(struct health *health);
/* Forgets all evidence, and clears the troubles. */
void health_clear(struct health *health);

#endif
