/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A port keeps a serial port open, over whichever transport its settings name. While it cannot be
 * opened it is retried for ever, with a fault on its section. Opening and closing happen off the
 * loop. Services use the calls below, and never see the port's descriptor.
 */
#ifndef BSCD_PORT_H
#define BSCD_PORT_H

#include <errno.h>
#include <sys/types.h>

#include "line/transport.h"

#define PORT_RETRY_MS	1000
/*
 * A terminal server flaps if it takes our connection, but the port then stays open for less than
 * PORT_STEADY_MS. Each flap in a row doubles the pause, up to PORT_RETRY_MAX_MS.
 */
#define PORT_STEADY_MS		10000
#define PORT_RETRY_MAX_MS	30000

struct bsc_params;
struct evbuffer;
struct section;

/* This group fills a struct port_settings from tty, baud and format, which are all optional. */
extern const struct key_group port_keys;

/*
 * Reports each port that still has the path that 'bscctl import' made up. That is no mistake, since
 * the other sections can run, and a mistake would stop them from being started or reloaded.
 */
void port_warn_of_placeholders(const struct config *config, struct config_errors *warnings);

/* Returns whether the settings name a transport that carries no modem lines. */
bool port_lacks_modem_lines(const struct port_settings *settings);

static inline bool port_is_remote(const struct port_settings *settings)
{
	return settings->remote.port;
}

/**
 * struct port_ops - what a port tells its owner; never called from inside a call below
 * @opened: the port can be used
 * @closed: it can no longer be used. port_free() does not call this.
 * @readable: port_read() has something to give. It is needed only with port_watch().
 */
struct port_ops {
	void (*opened)(void *arg);
	void (*closed)(void *arg);
	void (*readable)(void *arg);
};

/* port.c keeps the port open. */

/* @settings must outlive the port. */
struct port *port_new(struct section *section, const struct port_settings *settings,
		      const struct port_ops *ops, void *arg);
/* @port may be NULL. */
void port_free(struct port *port);
/* Call this right after port_new() to have each opening call tty_mark_errors(). */
void port_mark_errors(struct port *port);
/* line.c calls this right after port_new() to have each opening attach the line discipline. */
void port_attach(struct port *port, const char *name, const struct bsc_params *params);
/* Returns the interface of that discipline, or 0 while the port is not open. */
int port_ifindex(const struct port *port);
/* Returns whether the port's server has turned out to want another scheme. @port may be NULL. */
bool port_has_wrong_scheme(const struct port *port);
/* line.c calls this on news of the interface, which may be a changed speed. @port may be NULL. */
void port_check_settings(struct port *port);
/* Returns the BSC_LIMIT_ flags of the open port's driver. A line has the kernel's instead. */
uint32_t port_limits(const struct port *port);
/* Logs those of the @limits of the port @tty that matter with these parameters. */
void port_report_limits(struct section *section, const char *tty, uint32_t limits,
			const struct bsc_params *params);
/* port_io.c calls this with each result of reading the modem lines, to show a hung port. */
void port_note_modem_result(struct port *port, int result);
/* The owner has found the port dead. @closed follows, and the port is opened again. */
void port_lost(struct port *port, const char *why);
/* Asks for @readable, until the port closes or is lost. The port must be open. */
void port_watch(struct port *port);
/* Returns NULL while the port is not open, and for a NULL @port. Only line/ uses this. */
struct transport *port_transport(const struct port *port);

/* port_io.c moves bytes and modem lines. Unless a call says otherwise, the port must be open. */

/* Returns how many bytes were read, which may be 0. It calls port_lost() after a hangup. */
size_t port_read(struct port *port, void *data, size_t size);
/* Both write what the driver takes now, and return how much. The second removes that from @data. */
size_t port_write(struct port *port, const void *data, size_t len);
size_t port_write_buffer(struct port *port, struct evbuffer *data, size_t most);
/* Returns a buffered stream on the port. The owner frees it no later than in @closed. */
struct bufferevent *port_stream(struct port *port);
/* These two are tty_unsent() and tty_overruns(). */
size_t port_unsent(const struct port *port);
unsigned int port_overruns(const struct port *port);
/* Returns how many of the bytes @written since @opened have yet to reach a terminal server. */
uint64_t port_in_transit(const struct port *port, uint64_t written);

/*
 * The first three return 1 if an input such as TIOCM_DSR is high, 0 if it is low, or a negative
 * errno. modem_thread.h says how long they wait. port_modem_since() gives -EAGAIN for a reading
 * that began before the time @since. port_modem_poll() never waits, and gives the reading that the
 * previous call asked for. port_modem_set() raises or drops TIOCM_DTR or TIOCM_RTS. A closed or
 * NULL port gives -EBADF.
 */
int port_modem_get(struct port *port, int bit);
int port_modem_since(struct port *port, int bit, uint64_t since);
int port_modem_poll(struct port *port, int bit);
int port_modem_set(struct port *port, int bit, bool high);

/* Returns whether such a result means only that the port has not answered. */
static inline bool port_modem_is_late(int result)
{
	return result == -EAGAIN || result == -ETIMEDOUT;
}

/* A probe reads a port's modem lines on a thread, and may outlive the port. */
struct modem_probe {
	struct transport copy;
	int bits;
};

/* Returns false, and makes no probe, if the port is NULL or closed. */
bool port_probe_init(struct modem_probe *probe, const struct port *port);
/* Call this once for each probe. It can sleep. Returns the TIOCM_ bits, or a negative errno. */
int port_probe_run(struct modem_probe *probe);

#endif
