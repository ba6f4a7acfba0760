// SPDX-License-Identifier: GPL-2.0
/* This back end of 'bscctl ask' attaches a line to a free serial port, for the one question. */
#include <unistd.h>

#include "access/ask.h"
#include "access/raw_port.h"
#include "libbsc/discipline.h"
#include "ui/wait.h"

static struct raw_port port;

/* Lets the last ACK leave the port, and then puts the port back as it was found. */
static void release_port(void)
{
	if (raw_port_loss(&port))
		warning("lost %s: %s", port.path, raw_port_loss(&port));
	await_last_bit(port.fd, port.baud);
	discipline_detach(port.fd);
	raw_port_close(&port);
}

static bool reaches(const struct question *question)
{
	return names_port(question->target);
}

static void attach_and_send(const struct question *question, struct message *reply)
{
	char name[IF_NAMESIZE], why[256];
	struct link_info link;
	const char *refusal;
	int ifindex;

	catch_interrupts();
	raw_port_open(&port, question->target);
	port.baud = question->baud;
	atexit(release_port);
	refusal = raw_port_set_format(&port, question->baud, question->format);
	if (refusal)
		fail(EXIT_UNAVAILABLE, "%s: %s", port.path, refusal);

	snprintf(name, sizeof(name), "ask%d", getpid());
	ifindex = discipline_attach(port.fd, name, &question->params, why, sizeof(why));
	if (ifindex < 0)
		fail(EXIT_UNAVAILABLE, "%s: %s", port.path, why);
	find_line(name, &link);
	/* The user knows the line by its port, so messages call it that. */
	memcpy(link.name, link.tty, sizeof(link.name) - 1);
	if (port.remote)
		snprintf(link.name, sizeof(link.name), "the remote port");
	ask_on_line(&link, question, reply);
}

const struct ask_backend ask_on_port = { .reaches = reaches, .ask = attach_and_send };
