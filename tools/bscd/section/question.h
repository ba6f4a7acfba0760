/* SPDX-License-Identifier: GPL-2.0 */
/* A question is a SECS message that a user has a service send, beside its host's traffic. */
#ifndef BSCD_QUESTION_H
#define BSCD_QUESTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * struct question - the asker fills it in, and keeps it until it is answered or forgotten
 * @stream: of the message
 * @function: of the message
 * @wait: its W bit
 * @device_id: or -1 for the section's own
 * @timeout: in milliseconds, for the message to start and again for its reply; 0 for T3
 * @body: is copied at once
 * @len: its length
 * @author: says who asks, for the log and the journal
 * @answered: called once, never from inside the service's @ask. It gets the reason for a failure;
 *	or else the reply with its header, which is NULL without @wait.
 */
struct question {
	uint8_t stream, function;
	bool wait;
	int device_id;
	uint32_t timeout;
	const void *body;
	size_t len;
	char author[96];
	void (*answered)(struct question *question, const char *why, const void *reply, size_t len);
};

#endif
