/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A struct line keeps a bsc interface ready for a service. With "tty =" the daemon attaches and
 * owns the interface, and with "interface =" another section or ldattach does. Whatever stops the
 * line from being used is a fault on the section, and is retried for ever.
 */
#ifndef BSCD_LINE_H
#define BSCD_LINE_H

#include <sys/queue.h>

#include "libbsc/libbsc.h"
#include "libbsc/link.h"
#include "line/port.h"
#include "section/section.h"

/**
 * struct line_settings - what the keys of a line fill
 * @port: tty, baud and format
 * @interface: empty unless that key was given
 * @name: of the interface. The check sets it to the section's name, and for a
 *	group with a prefix to the first 13 characters of that, "-" and the
 *	prefix's initial: "scale-s".
 * @params: every line parameter, at its default unless given
 * @imposed: with @interface, the LINK_PARAM()s that are set on it
 * @shared: @interface belongs to another section, which brings it up
 * @plain: set by a service that only opens @port, and so needs no interface
 */
struct line_settings {
	struct port_settings port;
	char interface[IF_NAMESIZE];
	char name[IF_NAMESIZE];
	struct bsc_params params;
	u64 imposed;
	bool shared, plain;
};

/*
 * This group fills a struct line_settings from port_keys, "interface", and every parameter under
 * its name in ip link. It needs either tty or interface, and refuses the parameters of the other
 * protocol.
 */
extern const struct key_group line_keys;

/*
 * A service's check calls these with the @prefix of the group. line_default() gives a parameter
 * another default, and line_require() also makes any other value a mistake.
 */
void line_default(struct config_check *check, const char *prefix, struct line_settings *settings,
		  enum bsc_param_id id, u32 value);
void line_require(struct config_check *check, const char *prefix, struct line_settings *settings,
		  enum bsc_param_id id, u32 value);

/* Returns whether the daemon will be able to read and set the line's modem lines. */
static inline bool line_has_modem_lines(const struct line_settings *settings)
{
	return !settings->interface[0] && !port_lacks_modem_lines(&settings->port);
}

/**
 * struct line_ops - called from the loop, in turn, never from inside a call below
 * @up: the line is up: open a socket on it
 * @down: it is down or gone, or line_failed() was called: read the last
 *	outcomes, and close the socket. Not called by line_free().
 */
struct line_ops {
	void (*up)(struct line *line, void *arg);
	void (*down)(struct line *line, void *arg);
};

/**
 * struct line - a service may read the fields down to @station
 * @settings: as given to line_new()
 * @up: is true from the callback @up until the callback @down
 * @ifindex: 0 while there is no interface
 * @port: for the modem lines; NULL with "interface ="
 * @params: the kernel's parameters, while @up; they may differ from those of @settings
 * @baud: while @up, the speed of its tty
 * @station: the section's multipoint station, which the pump sets; otherwise -1
 * @next: links it into its section's list
 * @section: its owner
 * @ops: the service's callbacks
 * @arg: their argument
 * @raised: the interface that we have brought up. We do that once, so that it can be set down.
 * @failed: the service's socket is to be replaced
 * @outdated: a reload has changed @settings, and the kernel has not been told
 * @resting: the socket has failed, so the line waits a while even if nothing is wrong with it
 * @query: the job that is looking at the interface, if any
 * @news: something has happened since that job was started
 * @watcher: hears of reloads
 * @review: looks at the interface again
 * @fault: what keeps the line from being used
 */
struct line {
	const struct line_settings *settings;
	bool up;
	int ifindex;
	struct port *port;
	struct bsc_params params;
	uint32_t baud;
	int station;

	LIST_ENTRY(line) next;
	struct section *section;
	const struct line_ops *ops;
	void *arg;
	int raised;
	bool failed, outdated, resting;
	struct link_query *query;
	bool news;
	struct settings_watcher watcher;
	struct timer review;
	struct fault fault;
};

/* @settings must outlive the line. */
struct line *line_new(struct section *section, const struct line_settings *settings,
		      const struct line_ops *ops, void *arg);
/* The line's sockets must have been closed. @line may be NULL. */
void line_free(struct line *line);

/*
 * Call this when the socket gives an error that concerns the line, such as ENETDOWN or ENODEV, and
 * stop watching the socket. @down follows, and then @up once the line can be used again.
 */
void line_failed(struct line *line, int err);

/* Says why a send failed, and what to do about it. */
const char *line_send_error(const struct line *line, int err, char *text, size_t size);

#endif
