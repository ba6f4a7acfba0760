/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A transport is one way of reaching a serial port: a local tty, or raw TCP, Telnet or RFC 2217
 * to a terminal server. The value of "tty =" picks it. Every transport ends in a tty on this
 * machine, since the line discipline needs one. A remote transport makes a pty, and copies bytes.
 *
 * To add a transport, fill in a struct transport_ops in a file transport_NAME.c, and list it
 * below and in transport.c. Neither the port nor any service has to change.
 */
#ifndef BSCD_TRANSPORT_H
#define BSCD_TRANSPORT_H

#include "lib/synclink.h"
#include "libbsc/tty.h"
#include "libbsc/tty_lock.h"
#include "net/address.h"
#include "net/tls_keys.h"

#define PORT_PATH_MAX	272

enum rs485_mode { RS485_KEEP, RS485_OFF, RS485_ON };
enum sync_card { SYNC_OFF, SYNC_SYNCLINK };

/* Each field has the name of its key. A delay that is not given is RS485_KEEP_DELAY. */
struct local_settings {
	enum rs485_mode rs485;
	uint32_t rs485_on_delay, rs485_off_delay;
	enum sync_card sync;
	enum synclink_clock sync_clock;
	enum synclink_signals sync_signals;
};

/* @tty is empty if the key was not given. A remote transport keeps its server in @remote. */
struct port_settings {
	char tty[PORT_PATH_MAX];
	struct address remote;
	struct tls_use tls;
	uint32_t baud;
	struct tty_format format;
	struct local_settings local;
};

/**
 * struct transport - one use of a port, from connecting to closing
 * @ops: what kind it is
 * @settings: what to open, and how
 * @fd: the tty on this machine, raw and non-blocking; -1 until it is open
 * @lock: the locks of a local tty, which the port releases
 * @modem: makes the modem calls of a transport that has @ops->modem_sleeps; the port owns it
 * @is_pty: the local tty is a pty, so @ops->get_modem fails at once, and needs no thread
 * @doubted: the last connection to the server soon ended
 * @reached: the transport sets it once it has a connection to the server
 * @remark: the transport may set it in its start(), to a warning for the log
 * @connected: the transport calls it from the loop when its connect() has ended, with NULL or
 *	with the reason for failing
 * @lost: the transport calls it from the loop when an open port can no longer be reached
 * @wrong_scheme: the transport calls it, once started, if the server wants another scheme
 * @state: the transport's own, @ops->state_size bytes that start as zero
 */
struct transport {
	const struct transport_ops *ops;
	struct port_settings settings;
	int fd;
	struct tty_lock lock;
	struct modem_thread *modem;
	bool is_pty, doubted, reached;
	const char *remark;
	void (*connected)(struct transport *transport, const char *why);
	void (*lost)(struct transport *transport, const char *why);
	void (*wrong_scheme)(struct transport *transport, const char *advice);
	void *state;
};

/**
 * struct transport_ops - the operations of a transport, in the order in which a port calls them
 * @scheme: what starts the value of "tty =", such as "tcp:"
 * @example: a value for error messages
 * @state_size: the size of the transport's own state
 * @has_modem_lines: settings that use DSR, DTR or DCD can work with it
 * @modem_sleeps: the modem lines are those of @fd, and calls for them can sleep. A modem thread
 *	then takes the place of @set_modem. Except on a pty, @get_modem is only called on a copy of
 *	the transport that has nothing but @fd, from some other thread.
 * @parse: optional. It reads what follows @scheme, and returns whether that is good.
 * @connect: optional. It starts reaching the far end, and never waits.
 * @open: runs on a thread. It returns the tty, or a negative errno with the cause in @why.
 * @set_format: runs on a thread. It sets the speed and the format, and returns 0, or a negative
 *	errno with the cause in @why.
 * @start: optional. The tty is ready, so bytes may flow.
 * @get_modem: returns the TIOCM_ bits that are high, or a negative errno. That is -ENOTTY for
 *	a port without modem lines.
 * @set_modem: raises or drops TIOCM_DTR or TIOCM_RTS, and returns 0 or a negative errno
 * @in_transit: optional. It returns how many of the @written bytes have yet to reach the server.
 * @close: optional. It frees what the other calls made, whichever of them ran. The port has
 *	closed the tty by then.
 */
struct transport_ops {
	const char *scheme, *example;
	size_t state_size;
	bool has_modem_lines, modem_sleeps;
	bool (*parse)(const char *text, struct port_settings *settings);
	void (*connect)(struct transport *transport);
	int (*open)(struct transport *transport, char *why, size_t why_size);
	int (*set_format)(struct transport *transport, char *why, size_t why_size);
	void (*start)(struct transport *transport);
	int (*get_modem)(const struct transport *transport);
	int (*set_modem)(struct transport *transport, int bit, bool high);
	uint64_t (*in_transit)(const struct transport *transport, uint64_t written);
	void (*close)(struct transport *transport);
};

extern const struct transport_ops transport_tty, transport_tcp, transport_telnet, transport_rfc2217;
/* This one has no scheme. The key "sync" picks it in place of transport_tty. */
extern const struct transport_ops transport_synclink;

/* Returns the transport whose scheme starts @tty, in any letter case, or NULL. */
const struct transport_ops *transport_find(const char *tty);
/* Returns the transport of a port whose settings have been checked. */
const struct transport_ops *transport_of(const struct port_settings *settings);
/* Says which values "tty =" may have, for a key_parse_fn. Returns false. */
bool transport_refuse(char why[KEY_WHY_MAX]);

#endif
