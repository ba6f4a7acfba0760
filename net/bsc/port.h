/* SPDX-License-Identifier: GPL-2.0 */
/* This is a line's side of its port. The caller of each function holds the line's mutex. */
#ifndef _BSC_PORT_H
#define _BSC_PORT_H

#include <linux/ktime.h>
#include <net/bsc.h>

#include "echo.h"
#include "engine.h"
#include "modem.h"

/**
 * struct bsc_port - the bytes on their way out, and the modem lines
 * @ops: the driver's operations
 * @driver: the first argument of each operation
 * @params: the line's parameters
 * @speed: bit/s; it is written without the mutex
 * @char_bits: bits in a character, with start and stop bits; it is written without the mutex
 * @limits: BSC_LIMIT_ flags, which never change
 * @queue: frames that the driver has not taken whole
 * @queued: how many frames are in @queue
 * @frames: counts every frame, so that the line can tell whether the engine has sent one
 * @tx_end: when the last byte leaves the port, or BSC_NEVER until the driver has taken it
 * @busy_until: when the bytes written so far should have left, by the speed
 * @stall_at: when we give up on the port unless it makes progress
 * @held: how many bytes the driver held when it was last asked
 * @given: how many it can hold at most: what it held, and what was written since
 * @overcounts: it has claimed to hold more than that
 * @answered: a good frame has arrived since the last write
 * @flushing: the driver is discarding what it holds, so nothing may be written
 * @modem: the modem lines
 * @echo: what we expect to hear of our own frames
 *
 * Times are those of bsc_clock().
 */
struct bsc_port {
	const struct bsc_port_ops *ops;
	void *driver;
	const struct bsc_params *params;
	u32 speed;
	u8 char_bits;
	u32 limits;

	struct list_head queue;
	unsigned int queued;
	unsigned int frames;
	u64 tx_end;
	u64 busy_until;
	u64 stall_at;
	unsigned int held;
	unsigned int given;
	bool overcounts;
	bool answered;
	bool flushing;

	struct bsc_modem modem;
	struct bsc_echo echo;
};

static inline u64 bsc_clock(void)
{
	return ktime_to_us(ktime_get());
}

/* This one needs no lock. */
static inline void bsc_port_set_format(struct bsc_port *port, struct bsc_port_format format)
{
	WRITE_ONCE(port->char_bits, format.char_bits);
	WRITE_ONCE(port->speed, format.speed);
}

void bsc_port_init(struct bsc_port *port, const struct bsc_params *params);
u32 bsc_port_char_ns(const struct bsc_port *port);
u32 bsc_port_patience(const struct bsc_port *port);
const char *bsc_port_check(const struct bsc_port *port);

int bsc_port_transmit(struct bsc_port *port, const u8 *data, size_t len, u64 now);
void bsc_port_push(struct bsc_port *port, u64 now);
void bsc_port_review(struct bsc_port *port, u64 now);
bool bsc_port_stalled(const struct bsc_port *port, u64 now);
void bsc_port_discard(struct bsc_port *port, u64 now);
u64 bsc_port_run(struct bsc_port *port, u64 now);

#endif /* _BSC_PORT_H */
