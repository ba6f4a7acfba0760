/* SPDX-License-Identifier: GPL-2.0 */
/* These are a line's modem lines. Unless a function says otherwise, it needs the line's mutex. */
#ifndef _BSC_MODEM_H
#define _BSC_MODEM_H

#include <linux/mutex.h>
#include <linux/workqueue.h>

/* These are the states of RTS. A half-duplex line goes through all but the first, in order. */
enum bsc_rts {
	BSC_RTS_UNUSED,		/* The line is full duplex, and RTS stays up. */
	BSC_RTS_LOW,
	BSC_RTS_RAISING,	/* We are raising RTS, or waiting for CTS. */
	BSC_RTS_LEADING,	/* rts_on_delay is running. */
	BSC_RTS_SENDING,
	BSC_RTS_DRAINING,	/* The driver is waiting for the last bit to leave. */
	BSC_RTS_TRAILING,	/* rts_off_delay is running. */
};

/**
 * struct bsc_modem - what a line knows of its modem lines, and wants of them
 * @work: makes the calls to the driver
 * @rts: the state of RTS
 * @rts_changes: counts changes of @rts, so that @work can tell whether its result still applies
 * @rts_stale: the driver has yet to be given the level that @rts calls for
 * @rts_due: when a delay ends or @work must try again; BSC_NEVER if there is no such time
 * @carrier_lock: makes readings of DCD take effect in the order in which they were made
 * @watch_carrier: cd_flush is in force; it is also read without the line's mutex
 * @carrier_known: DCD has been read since the line came up
 * @carrier: DCD when it was last read
 * @carrier_changes: the driver's count of DCD's changes at that time
 * @carrier_due: when DCD is next read; BSC_NEVER while @work has been asked to
 */
struct bsc_modem {
	struct work_struct work;

	enum bsc_rts rts;
	unsigned int rts_changes;
	bool rts_stale;
	u64 rts_due;

	struct mutex carrier_lock;	/* line.h gives the order of locks */
	bool watch_carrier;
	bool carrier_known;
	bool carrier;
	u32 carrier_changes;
	u64 carrier_due;
};

static inline bool bsc_modem_is_sending(const struct bsc_modem *modem)
{
	return modem->rts == BSC_RTS_SENDING;
}

void bsc_modem_init(struct bsc_modem *modem);
void bsc_modem_start(struct bsc_modem *modem);
void bsc_modem_stop(struct bsc_modem *modem);
u64 bsc_modem_ask_to_send(struct bsc_modem *modem);
void bsc_modem_release(struct bsc_modem *modem);
u64 bsc_modem_run(struct bsc_modem *modem, u64 sent_at);
void bsc_modem_check_carrier(struct bsc_modem *modem);

#endif /* _BSC_MODEM_H */
