/* SPDX-License-Identifier: GPL-2.0 */
/* These functions send and receive whole messages through a line's AF_BSC socket. */
#ifndef BSCCTL_TRANSFER_H
#define BSCCTL_TRANSFER_H

#include "access/line_access.h"
#include "lib/sml.h"
#include "ui/secs_report.h"

/* A reply is awaited for the usual value of T3 in SEMI E4. */
#define REPLY_TIMEOUT_MS	45000

/**
 * struct message - a received message; initialise it to zeros, and reuse it at will
 * @data: its bytes, which the caller frees
 * @len: its length
 * @heading: bisync: how many bytes at the start are the heading
 * @transparent: bisync: at least one block was transparent
 * @ticket: the number that accepts or rejects it, under BSC_CONFIRM_MESSAGE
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
 * @len: the length of @data
 * @text: bisync: the heading's length and the transparency; may be NULL
 * @arrived: called to take a message that the far end sends first, and that would otherwise
 *	hold ours up; may be NULL
 * @arg: passed to @arrived
 */
struct outgoing {
	const void *data;
	size_t len;
	const struct bsc_send_options *text;
	void (*arrived)(const struct link_info *link, struct bsc_socket *sock, const void *arg);
	const void *arg;
};

/* Returns a SECS-I message with fresh system bytes. The caller frees its data. */
struct message message_from_sml(const struct sml_message *sml, u16 device_id);

/* Sends a message. Returns 0 once the far end has acknowledged all of it, or else an errno. */
int transfer_send(const struct link_info *link, struct bsc_socket *sock,
		  const struct outgoing *message);
/* Says that @what could not be sent, and the likely cause, and ends the program. */
__attribute__((noreturn))
void transfer_fail(const struct link_info *link, const char *what, int error);

/*
 * Receives one message. Returns false at @deadline or after an interrupt. The deadline does not
 * apply to a message that has begun to arrive.
 */
bool transfer_receive(const struct link_info *link, struct bsc_socket *sock, uint64_t deadline,
		      struct message *message);

/* Acknowledges the message's last block, so that the far end knows that it has arrived. */
void transfer_accept(const struct link_info *link, struct bsc_socket *sock,
		     const struct message *message);

/*
 * Refuses a message that has arrived, so that the far end does not count it as delivered. It can
 * serve as &outgoing.arrived.
 */
void transfer_refuse(const struct link_info *link, struct bsc_socket *sock, const void *unused);
/*
 * Receives and acknowledges the answer to the SECS-I message @primary, and refuses every other
 * message. Returns false as transfer_receive() does.
 */
bool transfer_await_reply(const struct link_info *link, struct bsc_socket *sock,
			  const struct secs1_header *primary, uint64_t deadline,
			  struct message *reply);

/*
 * Closes the socket. Closing would abort a bisync transmission that has not yet reached its EOT,
 * so this first waits a few seconds for the line to become idle.
 */
void transfer_finish(const struct link_info *link, struct bsc_socket *sock);

/* Prints a message as JSON, or as text that is safe on a terminal. */
void message_print(const struct link_info *link, const struct message *message,
		   enum text_code line_text, bool json);
/* Does the same with a SECS message, wherever it came from. */
void secs_message_print(const struct message *message, bool json);

#endif
