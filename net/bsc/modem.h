/* SPDX-License-Identifier: GPL-2.0 */
/* These are a line's modem lines. Unless a function says otherwise, it needs the line's mutex. */
#ifndef _BSC_MODEM_H
#define _BSC_MODEM_H

#include <linux/wait.h>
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
 * @rts_disturbed: the driver may have moved RTS by itself; it is set without the mutex
 * @rts_due: when a delay ends or @work must try again; BSC_NEVER if there is no such time
 * @watch_carrier: cd_flush is in force; it is also read without the line's mutex
 * @carrier_known: @carrier is a reading that the next one may be compared with
 * @carrier: DCD when it was last read
 * @carrier_changes: the driver's count of DCD's changes at that time
 * @carrier_due: when DCD is next read; BSC_NEVER while @work has been asked to
 * @carrier_asked: counts the requests to read DCD
 * @carrier_answered: how many of them had been made before the last reading began
 * @carrier_wait: is woken when that changes
 * @carrier_late: input has stopped waiting for a reading, until the next one has been made
 */
struct bsc_modem {
	struct work_struct work;

	enum bsc_rts rts;
	unsigned int rts_changes;
	bool rts_stale;
	atomic_t rts_disturbed;
	u64 rts_due;

	bool watch_carrier;
	bool carrier_known;
	bool carrier;
	u32 carrier_changes;
	u64 carrier_due;
	u32 carrier_asked;
	u32 carrier_answered;
	wait_queue_head_t carrier_wait;
	bool carrier_late;
};

static inline bool bsc_modem_is_sending(const struct bsc_modem *modem)
{
	return modem->rts == BSC_RTS_SENDING;
}

/* Returns whether we have raised RTS to send on a half-duplex line. */
static inline bool bsc_modem_has_turn(const struct bsc_modem *modem)
{
	return modem->rts != BSC_RTS_UNUSED && modem->rts != BSC_RTS_LOW;
}

void bsc_modem_init(struct bsc_modem *modem);
void bsc_modem_start(struct bsc_modem *modem);
void bsc_modem_stop(struct bsc_modem *modem);
u64 bsc_modem_ask_to_send(struct bsc_modem *modem);
void bsc_modem_release(struct bsc_modem *modem);
u64 bsc_modem_run(struct bsc_modem *modem, u64 sent_at);
void bsc_modem_check_carrier(struct bsc_modem *modem);

#endif /* _BSC_MODEM_H */
