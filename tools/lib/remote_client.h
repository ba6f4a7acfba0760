/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A remote client talks to one port of a terminal server, in any scheme, for one connection:
 *
 *	greeting --> setting (RFC 2217 only) --> ready
 *
 * It does no I/O and has no clock. Its owner makes the connection, passes in the server's bytes
 * and the time in milliseconds, and looks at the state after each call.
 */
#ifndef BSC_LIB_REMOTE_CLIENT_H
#define BSC_LIB_REMOTE_CLIENT_H

#include "libbsc/tty.h"
#include "remote_name.h"

/* The server has this long to negotiate, and as long again to confirm the settings. */
#define REMOTE_ANSWER_MS	3000
/* It may ask us to send no data for this long. */
#define REMOTE_SUSPEND_MS	60000
/* It may send this many bytes of data while it owes an answer. */
#define REMOTE_EARLY_MAX	(256 * 1024)

/*
 * A server that refuses a caller accepts the connection, says why, and closes it. Those words must
 * not be taken for data, so a silent connection is not ready for REMOTE_TRIAL_MS, nor one that has
 * brought words for REMOTE_REFUSAL_MS. With RFC 2217, the confirmed settings are proof enough.
 */
#define REMOTE_TRIAL_MS		250
#define REMOTE_REFUSAL_MS	2000

#define REMOTE_NO_DEADLINE	UINT64_MAX

enum remote_state {
	REMOTE_GREETING,
	REMOTE_SETTING,
	REMOTE_READY,
	REMOTE_UNSET,		/* The server has not taken the settings. Others may be tried. */
	REMOTE_FAILED,		/* The connection is of no more use. */
};

/**
 * struct remote_options - how to use the port
 * @scheme: how to talk to the server
 * @baud: for RFC 2217, the speed to ask for. With 0, the port is left as it is.
 * @format: the format that goes with @baud
 * @listens: the port must never transmit. Negotiation would cross a raw port as data, so the
 *	client stays silent until the server has begun it. DTR and RTS are dropped.
 * @doubted: the last connection soon ended, so try this one for REMOTE_REFUSAL_MS
 */
struct remote_options {
	enum remote_scheme scheme;
	uint32_t baud;
	struct tty_format format;
	bool listens, doubted;
};

/**
 * struct remote_ops - what comes out of a client; neither may call it
 * @send: @wire is to be sent to the server. @ends has a flag for each of its bytes, which is true
 *	where that byte completes a byte of data. It is NULL if all of them do.
 * @received: data has come from the serial port. This may happen before the client is ready.
 */
struct remote_ops {
	void (*send)(const uint8_t *wire, const bool *ends, size_t len, void *arg);
	void (*received)(const uint8_t *data, size_t len, void *arg);
};

/* Call this once the connection is made. It may call @send at once. */
struct remote_client *remote_client_new(const struct remote_options *options,
					const struct remote_ops *ops, void *arg, uint64_t now);
/* @client may be NULL. */
void remote_client_free(struct remote_client *client);

void remote_client_input(struct remote_client *client, const void *wire, size_t len, uint64_t now);
/* The connection has ended, for the reason @why, which is NULL if the server closed it. */
void remote_client_ended(struct remote_client *client, const char *why, uint64_t now);
/* Returns when remote_client_tick() is next due. Calling that sooner does no harm. */
uint64_t remote_client_deadline(const struct remote_client *client);
void remote_client_tick(struct remote_client *client, uint64_t now);

enum remote_state remote_client_state(const struct remote_client *client);
/* Returns the reason for REMOTE_UNSET or REMOTE_FAILED, in printable ASCII. */
const char *remote_client_why(const struct remote_client *client);
/* Returns "telnet" or "rfc2217" if a tcp: port has turned out to speak that, or else NULL. */
const char *remote_client_better_scheme(const struct remote_client *client);
/* Returns whether a Telnet server has not agreed to binary mode in both directions. */
bool remote_client_lacks_binary(const struct remote_client *client);

/* Returns whether the client is ready, and the server has not asked for a pause. */
bool remote_client_may_write(const struct remote_client *client);
void remote_client_write(struct remote_client *client, const void *data, size_t len);

/* With RFC 2217, this takes a client that is ready or unset back to REMOTE_SETTING. */
void remote_client_set_format(struct remote_client *client, uint32_t baud,
			      struct tty_format format, uint64_t now);
/* Returns the TIOCM_ bits that were high at the server's last report, or -ENOTTY. */
int remote_client_get_modem(const struct remote_client *client);
/* Asks the server to raise or drop TIOCM_DTR or TIOCM_RTS. Returns 0, or -ENOTTY. */
int remote_client_set_modem(struct remote_client *client, int bits, bool high);

/*
 * A pty stands in for the remote port, and a line's timers allow for its speed and format. It can
 * only have 8 data bits and no parity, so this returns the nearest format of that kind.
 */
static inline struct tty_format remote_pty_format(struct tty_format remote)
{
	unsigned int halves = 2 * (remote.data_bits + (remote.parity != 'N')) + remote.stop_halves;

	return (struct tty_format){ 8, 'N', halves > 2 * (8 + 1) ? 4 : 2 };
}

#endif
