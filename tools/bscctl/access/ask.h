/* SPDX-License-Identifier: GPL-2.0 */
/*
 * 'bscctl ask' sends one SECS message and takes its reply. Each way of reaching the equipment is
 * a back end in a file of its own, and has a row in the table in commands/ask.c.
 */
#ifndef BSCCTL_ASK_H
#define BSCCTL_ASK_H

#include "access/transfer.h"
#include "libbsc/tty.h"

/**
 * struct question - what to ask, and whom
 * @target: the user's name for the equipment's line
 * @socket: the path of bscd's control socket
 * @sml: the message
 * @has_device_id: the user gave @device_id
 * @device_id: the device id for the header
 * @timeout: the milliseconds to wait for the reply; 0 if the user did not say
 * @baud: for a port, its speed
 * @format: for a port, its character format
 * @params: for a port, the parameters of the line that is attached to it
 */
struct question {
	const char *target, *socket;
	struct sml_message sml;
	bool has_device_id;
	u16 device_id;
	uint32_t timeout;
	uint32_t baud;
	struct tty_format format;
	struct bsc_params params;
};

/**
 * struct ask_backend - one way to reach equipment
 * @reaches: returns whether the question's target is of this kind; NULL means any target
 * @ask: sends the message, and fills in @reply if it has the W bit. An abort or a stream 9 report
 *	counts as a reply. Any failure ends the program.
 */
struct ask_backend {
	bool (*reaches)(const struct question *question);
	void (*ask)(const struct question *question, struct message *reply);
};

extern const struct ask_backend ask_on_port, ask_through_bscd, ask_on_interface;

/* Does a back end's work on a SECS-I line that no other program is using. */
void ask_on_line(const struct link_info *link, const struct question *question,
		 struct message *reply);

#endif
