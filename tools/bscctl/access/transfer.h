/* SPDX-License-Identifier: GPL-2.0 */
/* Whole messages through a line's socket, for send, recv and test. */
#ifndef BSCCTL_TRANSFER_H
#define BSCCTL_TRANSFER_H

#include "access/line_access.h"
#include "ui/secs_report.h"

/* SEMI E4's usual T3 */
#define REPLY_TIMEOUT_MS	45000

/**
 * struct message - one that has arrived; it starts as zeros, and may be used again
 * @data: to be freed
 * @len: its length
 * @heading: bisync: how much of it is the heading
 * @transparent: bisync: some of it was
 * @ticket: for its acknowledgement, under BSC_CONFIRM_MESSAGE
 */
struct message {
	u8 *data;
	size_t len;
	u32 heading;
	bool transparent;
	u32 ticket;
};

/**
 * struct outgoing - a message to send
 * @data: its bytes
 * @len: their number
 * @text: for bisync; may be NULL
 * @arrived: deals with a message that comes first, which would hold ours up; may be NULL
 * @arg: for @arrived
 */
struct outgoing {
	const void *data;
	size_t len;
	const struct afbsc_text *text;
	void (*arrived)(const struct link_info *link, int fd, const void *arg);
	const void *arg;
};

/* Returns 0 when the far end has acknowledged it all, or else an errno. */
int transfer_send(const struct link_info *link, int fd, const struct outgoing *message);

/* Returns false at @deadline or an interrupt. A message that is under way outlasts the deadline. */
bool transfer_receive(const struct link_info *link, int fd, uint64_t deadline,
		      struct message *message);

/* Lets the far end know that the message has arrived. */
void transfer_accept(const struct link_info *link, int fd, const struct message *message);

/* Closes the socket. That would abort a bisync transmission, so it first waits a while. */
void transfer_finish(const struct link_info *link, int fd);

/* Prints a message as JSON, or as text that is safe on a terminal. */
void message_print(const struct link_info *link, const struct message *message,
		   enum text_code line_text, bool json);

#endif
