/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A user's question goes to the line in turn with the host's messages, under system bytes of our
 * own. Its reply goes back to the user, and the host never sees it.
 */
#ifndef BSCD_HSMS_ASK_H
#define BSCD_HSMS_ASK_H

#include "route.h"
#include "section/question.h"

/* These two are operations of the service. */
const char *ask_start(void *gateway, struct question *question);
void ask_forget(void *gateway, struct question *question);

/* A question's message has been delivered, or has failed because of @why. */
void ask_sent(struct gateway *gw, const struct message *message, const char *why);
/* The line has reported an event about @reply, which may be for a question. */
void ask_note_event(struct gateway *gw, const struct secs_header *reply, enum bsc_event_type type);
/* If the message answers a question, this acknowledges it, hands it over and returns true. */
bool ask_take_reply(struct gateway *gw, struct message *message, struct pump_ticket ticket);
/* Call this when no message of a question is left in the outbox. */
void ask_fail_all(struct gateway *gw, const char *why);

#endif
