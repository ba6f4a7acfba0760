/* SPDX-License-Identifier: GPL-2.0 */
/* A driver calls these functions to offer a port as a BSC line. */
#ifndef _NET_BSC_H
#define _NET_BSC_H

#include <linux/if.h>
#include <linux/types.h>

struct bsc_line;
struct net;

/**
 * struct bsc_port_ops - a port that carries a line
 * @write: takes what it can without waiting, and returns how much. After a short
 *	write it calls bsc_line_wakeup() when it can take more.
 * @pending: returns how many written bytes it still holds, as far as it knows
 * @get_modem: returns TIOCM_ bits, or a negative errno
 * @set_rts: raises or drops RTS, and returns 0 or a negative errno
 * @carrier_changes: returns how often DCD has changed, or always 0 if it cannot tell
 * @flush: discards the bytes that it holds
 * @wait_sent: waits for the last bit to leave, for at most @timeout jiffies
 * @sync_input: waits until what has already arrived has been passed on
 *
 * All run in process context. @write and @pending run under the line's mutex, and
 * must not wait for the device. The others run outside it, and may. None runs once
 * bsc_line_unregister() has returned.
 */
struct bsc_port_ops {
	size_t (*write)(void *port, const u8 *data, size_t len);
	unsigned int (*pending)(void *port);
	int (*get_modem)(void *port);
	int (*set_rts)(void *port, bool on);
	u32 (*carrier_changes)(void *port);
	void (*flush)(void *port);
	void (*wait_sent)(void *port, long timeout);
	void (*sync_input)(void *port);
};

/**
 * struct bsc_port_format - how a port sends characters
 * @speed: bit/s, or 0 if unknown
 * @char_bits: bits in a character, with start, parity and stop bits
 */
struct bsc_port_format {
	u32 speed;
	u8 char_bits;
};

/**
 * struct bsc_port_info - describes a port
 * @name: its name, for display
 * @limits: BSC_LIMIT_ flags for what it cannot do
 * @format: its speed and format, until bsc_line_set_format() changes them
 */
struct bsc_port_info {
	const char *name;
	u32 limits;
	struct bsc_port_format format;
};

struct bsc_line *bsc_line_register(struct net *net, const struct bsc_port_ops *ops, void *port,
				   const struct bsc_port_info *info);
void bsc_line_close(struct bsc_line *line);
void bsc_line_unregister(struct bsc_line *line);
void bsc_line_get_name(struct bsc_line *line, char name[IFNAMSIZ]);

void bsc_line_set_format(struct bsc_line *line, struct bsc_port_format format);
void bsc_line_rts_disturbed(struct bsc_line *line);
void bsc_line_receive(struct bsc_line *line, const u8 *data, const u8 *flags, size_t len);
void bsc_line_wakeup(struct bsc_line *line);

#endif /* _NET_BSC_H */
