// SPDX-License-Identifier: GPL-2.0
/*
 * This file drives RTS for half duplex, and watches DCD for cd_flush.
 *
 * On a USB adapter, a call that reads or sets a modem line is a bus transfer, which can hang for
 * seconds. Link dumps take the line's mutex under RTNL, so no such call is made under the mutex.
 * The line only records what it wants, and a work of its own makes the calls. The line's timers
 * go on meanwhile, so a send on a hung port fails after busy_timeout.
 */

#include <linux/termios.h>

#include "line.h"

#define CTS_POLL_US	1000
#define CARRIER_POLL_US	10000
/* Input waits at most this long for a reading of DCD. */
#define CARRIER_WAIT_MS	20
/* After the driver has failed to set RTS, we try again this much later. */
#define RTS_RETRY_US	100000

static struct bsc_line *bsc_modem_line(struct bsc_modem *modem)
{
	return container_of(modem, struct bsc_line, port.modem);
}

/* bsc_line_close() waits for the work once, so it must not be queued after that. */
static void bsc_modem_call_driver(struct bsc_modem *modem)
{
	struct bsc_line *line = bsc_modem_line(modem);

	lockdep_assert_held(&line->lock);
	if (!line->closed)
		queue_work(bsc_modem_workqueue, &modem->work);
}

static void bsc_modem_enter(struct bsc_modem *modem, enum bsc_rts rts)
{
	lockdep_assert_held(&bsc_modem_line(modem)->lock);
	modem->rts = rts;
	modem->rts_changes++;
	modem->rts_due = BSC_NEVER;
}

/* Enters a state in which RTS has another level than before. */
static void bsc_modem_switch_rts(struct bsc_modem *modem, enum bsc_rts rts)
{
	bsc_modem_enter(modem, rts);
	modem->rts_stale = true;
	bsc_modem_call_driver(modem);
}

static void bsc_modem_start_delay(struct bsc_modem *modem, enum bsc_rts rts, u32 ms)
{
	bsc_modem_enter(modem, rts);
	modem->rts_due = bsc_after(bsc_modem_line(modem)->now, ms);
}

/* Sets the modem lines up for a line that is coming up. */
void bsc_modem_start(struct bsc_modem *modem)
{
	struct bsc_line *line = bsc_modem_line(modem);
	bool half = bsc_is_half_duplex(&line->params);

	lockdep_assert_held(&line->lock);
	if (half && modem->rts == BSC_RTS_UNUSED)
		bsc_modem_switch_rts(modem, BSC_RTS_LOW);
	else if (!half && modem->rts != BSC_RTS_UNUSED)
		bsc_modem_switch_rts(modem, BSC_RTS_UNUSED);

	WRITE_ONCE(modem->watch_carrier, bsc_uses_cd_flush(&line->params));
	modem->carrier_known = false;
	modem->carrier_due = modem->watch_carrier ? line->now : BSC_NEVER;
}

/* Stops watching DCD. RTS goes on being driven, since a last frame may be on its way. */
void bsc_modem_stop(struct bsc_modem *modem)
{
	lockdep_assert_held(&bsc_modem_line(modem)->lock);
	WRITE_ONCE(modem->watch_carrier, false);
	modem->carrier_due = BSC_NEVER;
}

/* Returns the time from which we may write to the port, or BSC_NEVER if it is not known yet. */
u64 bsc_modem_ask_to_send(struct bsc_modem *modem)
{
	u64 now = bsc_modem_line(modem)->now;

	switch (modem->rts) {
	case BSC_RTS_LOW:
		bsc_modem_switch_rts(modem, BSC_RTS_RAISING);
		return BSC_NEVER;
	case BSC_RTS_RAISING:
		return BSC_NEVER;
	case BSC_RTS_LEADING:
		if (now < modem->rts_due)
			return modem->rts_due;
		fallthrough;
	case BSC_RTS_DRAINING:
	case BSC_RTS_TRAILING:
		bsc_modem_enter(modem, BSC_RTS_SENDING);
		return now;
	default:
		return now;
	}
}

/* Gives a half-duplex line back to the far end at once. */
void bsc_modem_release(struct bsc_modem *modem)
{
	if (bsc_modem_has_turn(modem))
		bsc_modem_switch_rts(modem, BSC_RTS_LOW);
}

/* Has the work read DCD, and returns the number of that request. */
static u32 bsc_modem_ask_carrier(struct bsc_modem *modem)
{
	modem->carrier_due = BSC_NEVER;
	bsc_modem_call_driver(modem);
	return ++modem->carrier_asked;
}

static void bsc_modem_rts_timeout(struct bsc_modem *modem)
{
	modem->rts_due = BSC_NEVER;
	if (modem->rts == BSC_RTS_LEADING)
		bsc_modem_enter(modem, BSC_RTS_SENDING);
	else if (modem->rts == BSC_RTS_TRAILING)
		bsc_modem_release(modem);
	else
		bsc_modem_call_driver(modem);
}

/*
 * Acts on the times that have passed, and returns the next one. @sent_at is when the last byte
 * should have left the port, or BSC_NEVER while some have still to be written or sent.
 */
u64 bsc_modem_run(struct bsc_modem *modem, u64 sent_at)
{
	u64 now = bsc_modem_line(modem)->now;

	lockdep_assert_held(&bsc_modem_line(modem)->lock);
	if (now >= modem->rts_due)
		bsc_modem_rts_timeout(modem);
	if (now >= modem->carrier_due)
		bsc_modem_ask_carrier(modem);
	if (atomic_xchg(&modem->rts_disturbed, 0) && modem->rts == BSC_RTS_LOW)
		bsc_modem_switch_rts(modem, BSC_RTS_LOW);

	if (!bsc_modem_is_sending(modem))
		return min(modem->rts_due, modem->carrier_due);
	if (now < sent_at)
		return min(sent_at, modem->carrier_due);
	bsc_modem_enter(modem, BSC_RTS_DRAINING);
	bsc_modem_call_driver(modem);
	return modem->carrier_due;
}

/* Takes a reading of DCD, and returns whether it has risen since the one before. */
static bool bsc_modem_carrier_rose(struct bsc_modem *modem, bool carrier, u32 changes)
{
	/*
	 * Two or more changes mean that DCD fell and rose between readings. A single change may
	 * be a rise that we have already seen, which the driver counted late.
	 */
	bool rose = modem->carrier_known && carrier &&
		    (!modem->carrier || changes - modem->carrier_changes >= 2);

	modem->carrier_known = true;
	modem->carrier = carrier;
	modem->carrier_changes = changes;
	return rose;
}

/* Reads DCD for the requests up to number @asked, and tells the engine of a rise. */
static void bsc_modem_read_carrier(struct bsc_modem *modem, u32 asked)
{
	struct bsc_line *line = bsc_modem_line(modem);
	struct bsc_port *port = &line->port;
	int bits = port->ops->get_modem(port->driver);
	u32 changes = port->ops->carrier_changes(port->driver);

	bsc_line_enter(line);
	if (modem->watch_carrier) {
		bool late = READ_ONCE(modem->carrier_late);

		/* Input that has not waited for this reading may be the frame that DCD rose for. */
		if (bits >= 0 && bsc_modem_carrier_rose(modem, bits & TIOCM_CD, changes) && !late)
			line->ops->carrier_rose(line->engine);
		if (asked == modem->carrier_asked) {
			modem->carrier_due = line->now + CARRIER_POLL_US;
		} else if (late) {
			/* This reading is older than that input, so the next may show the rise. */
			modem->carrier_known = false;
		}
	}
	WRITE_ONCE(modem->carrier_answered, asked);
	WRITE_ONCE(modem->carrier_late, false);
	bsc_line_leave(line);
	wake_up(&modem->carrier_wait);
}

/*
 * With cd_flush, asks the work to read DCD, and waits up to CARRIER_WAIT_MS for the reading. The
 * wait is bounded because the line's timers run only after pending input has been handled. The
 * caller must not hold the mutex.
 */
void bsc_modem_check_carrier(struct bsc_modem *modem)
{
	struct bsc_line *line = bsc_modem_line(modem);
	u32 asked;

	if (!READ_ONCE(modem->watch_carrier))
		return;
	mutex_lock(&line->lock);
	asked = bsc_modem_ask_carrier(modem);
	mutex_unlock(&line->lock);

	if (!READ_ONCE(modem->carrier_late) &&
	    !wait_event_timeout(modem->carrier_wait,
				(s32)(READ_ONCE(modem->carrier_answered) - asked) >= 0,
				msecs_to_jiffies(CARRIER_WAIT_MS)))
		WRITE_ONCE(modem->carrier_late, true);
}

static bool bsc_modem_has_cts(const struct bsc_port *port)
{
	int bits = port->ops->get_modem(port->driver);

	return bits > 0 && bits & TIOCM_CTS;
}

/* Moves on once the driver has done its part in the present state, or has failed to. */
static void bsc_modem_advance(struct bsc_modem *modem, bool rts_set, bool cts)
{
	struct bsc_line *line = bsc_modem_line(modem);
	const struct bsc_params *params = &line->params;

	lockdep_assert_held(&line->lock);
	if (modem->rts == BSC_RTS_RAISING && rts_set && (cts || !params->wait_cts)) {
		bsc_modem_start_delay(modem, BSC_RTS_LEADING, params->rts_on_delay);
	} else if (modem->rts == BSC_RTS_DRAINING) {
		bsc_modem_start_delay(modem, BSC_RTS_TRAILING, params->rts_off_delay);
	} else if (!rts_set) {
		modem->rts_stale = true;
		modem->rts_due = line->now + RTS_RETRY_US;
	} else if (modem->rts == BSC_RTS_RAISING) {
		modem->rts_due = line->now + CTS_POLL_US;
	}
}

/*
 * Makes the calls to the driver that the line has asked for.
 *
 * Unlike the line's own work, this work must never wait for the port's input. bsc_line_close()
 * waits for this work while the tty core is holding input back, so the two would deadlock.
 */
static void bsc_modem_work(struct work_struct *work)
{
	struct bsc_modem *modem = container_of(work, struct bsc_modem, work);
	struct bsc_line *line = bsc_modem_line(modem);
	bool set_rts, read_cts, rts_set = true, cts = false;
	struct bsc_port *port = &line->port;
	unsigned int changes;
	enum bsc_rts rts;
	long patience;
	u32 asked;

	mutex_lock(&line->lock);
	rts = modem->rts;
	changes = modem->rts_changes;
	set_rts = modem->rts_stale;
	modem->rts_stale = false;
	read_cts = rts == BSC_RTS_RAISING && line->params.wait_cts;
	asked = modem->carrier_asked;
	patience = msecs_to_jiffies(bsc_port_patience(port));
	mutex_unlock(&line->lock);

	if (!(port->limits & BSC_LIMIT_NO_MODEM_LINES)) {
		if (set_rts)
			rts_set = !port->ops->set_rts(port->driver, rts != BSC_RTS_LOW);
		if (read_cts)
			cts = bsc_modem_has_cts(port);
		if (rts == BSC_RTS_DRAINING)
			port->ops->wait_sent(port->driver, patience);
	}

	bsc_line_enter(line);
	if (changes == modem->rts_changes)
		bsc_modem_advance(modem, rts_set, cts);
	bsc_line_leave(line);

	if (asked != modem->carrier_answered)
		bsc_modem_read_carrier(modem, asked);
}

void bsc_modem_init(struct bsc_modem *modem)
{
	INIT_WORK(&modem->work, bsc_modem_work);
	init_waitqueue_head(&modem->carrier_wait);
	modem->rts_due = BSC_NEVER;
	modem->carrier_due = BSC_NEVER;
}
