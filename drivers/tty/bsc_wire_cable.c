// SPDX-License-Identifier: GPL-2.0
/*
 * This file simulates a cable over time.
 *
 * There are two kinds of event: a character leaves a shift register, and a
 * symbol arrives. Each is replayed at the time for which it was due, however
 * late the timer runs, so errors do not add up. Whoever takes the lock first
 * brings the cable up to the present, so a change never acts on the past.
 */

#include <linux/tty.h>
#include <linux/tty_flip.h>

#include "bsc_wire.h"

/* Like a UART's FIFO, we deliver a burst in batches. Its last character is still on time. */
#define BATCH_NS	(2 * NSEC_PER_MSEC)

/* The tty core's poll() reports room when the driver holds fewer bytes than this. */
#define WAKE_BELOW	256

/* A flip buffer may store a flag beside each character. */
#define FLIP_RESERVE	(4 * WIRE_FLIGHT_SIZE)

static void bsc_wire_launch(struct wire_end *end, struct wire_symbol symbol)
{
	lockdep_assert_held(&end->cable->lock);
	symbol.due = max(ktime_add_us(end->cable->now, end->set.delay_us), end->last_due);
	end->last_due = symbol.due;
	kfifo_put(&end->flight, symbol);
}

static bool bsc_wire_has_carrier(const struct wire_end *end)
{
	if (!end->set.plugged || end->outputs & WIRE_BREAK)
		return false;
	if (end->set.cts == WIRE_CTS_NONE)
		return end->outputs & TIOCM_RTS || end->rs485.flags & SER_RS485_ENABLED;
	return end->set.cts == WIRE_CTS_CROSSED || end->inputs & TIOCM_CTS;
}

/* Returns whether the next character can start, provided that the far flip buffer has room. */
static bool bsc_wire_ready_to_send(struct wire_end *end)
{
	if (end->shifting || !end->open || kfifo_is_full(&end->flight))
		return false;
	if (end->xchar)
		return true;
	if (end->cflag & CRTSCTS && !(end->inputs & TIOCM_CTS))
		return false;
	return !kfifo_is_empty(&end->tx) && !end->stopped &&
	       (end->set.pace || !end->far->throttled);
}

static void bsc_wire_start_sending(struct wire_end *end)
{
	lockdep_assert_held(&end->cable->lock);

	/* The last place in the flight queue is kept for the character that is leaving. */
	if (end->outputs != end->outputs_sent && kfifo_avail(&end->flight) > 1) {
		end->outputs_sent = end->outputs;
		bsc_wire_launch(end, (struct wire_symbol){ .value = end->outputs });
	}

	if (!bsc_wire_ready_to_send(end))
		return;
	if (!end->set.pace && tty_buffer_space_avail(&end->far->port) < FLIP_RESERVE)
		return;

	end->shift = end->xchar;
	end->shifting = end->xchar || kfifo_get(&end->tx, &end->shift);
	end->xchar = 0;
	end->audible = bsc_wire_has_carrier(end);
	end->shifted_at = ktime_add_ns(end->cable->now, bsc_wire_char_ns(end));
}

static void bsc_wire_finish_sending(struct wire_end *end)
{
	struct wire_symbol symbol;

	end->shifting = false;
	end->icount.tx++;
	end->wake |= kfifo_len(&end->tx) < WAKE_BELOW;
	if (bsc_wire_encode(end, end->shift, &symbol) && end->audible && bsc_wire_has_carrier(end))
		bsc_wire_launch(end, symbol);
}

static void bsc_wire_arrive(struct wire_end *end)
{
	struct wire_symbol symbol;

	if (!kfifo_get(&end->flight, &symbol))
		return;
	if (!symbol.speed) {
		bsc_wire_outputs_arrive(end, symbol.value);
		return;
	}
	bsc_wire_receive(end->far, &symbol);
	if (end->set.echo)
		bsc_wire_receive(end, &symbol);
}

static ktime_t bsc_wire_next_arrival(struct wire_end *end)
{
	struct wire_symbol symbol;

	return kfifo_peek(&end->flight, &symbol) ? symbol.due : KTIME_MAX;
}

static ktime_t bsc_wire_next_event(struct wire_end *end)
{
	return min(bsc_wire_next_arrival(end), end->shifting ? end->shifted_at : KTIME_MAX);
}

/*
 * Runs every event that is due by @until. Each uses up a buffered character or symbol,
 * which bounds the loop.
 */
static void bsc_wire_replay(struct wire_cable *cable, ktime_t until)
{
	lockdep_assert_held(&cable->lock);
	for (;;) {
		ktime_t first = bsc_wire_next_event(&cable->end[0]);
		ktime_t second = bsc_wire_next_event(&cable->end[1]);
		struct wire_end *end = &cable->end[second < first];

		if (min(first, second) > until)
			break;
		cable->now = min(first, second);
		if (bsc_wire_next_arrival(end) == cable->now)
			bsc_wire_arrive(end);
		else
			bsc_wire_finish_sending(end);
		bsc_wire_start_sending(end);
		bsc_wire_start_sending(end->far);
	}
	cable->now = until;
}

static ktime_t bsc_wire_deadline(struct wire_end *end)
{
	ktime_t batch = ktime_add_ns(end->cable->now, BATCH_NS), at = KTIME_MAX;

	if (end->wake)
		return end->cable->now;

	if (end->shifting) {
		ktime_t drained = end->shifted_at + kfifo_len(&end->tx) * bsc_wire_char_ns(end);

		at = clamp(batch, end->shifted_at, drained);
	} else if (bsc_wire_ready_to_send(end)) {
		/* Poll, since nothing tells a driver that a flip buffer has room again. */
		at = batch;
	}
	if (!kfifo_is_empty(&end->flight))
		at = min(at, clamp(batch, bsc_wire_next_arrival(end), end->last_due));
	if (end->gathered)
		at = min(at, end->gathered_until);
	return at;
}

static void bsc_wire_set_timer(struct wire_cable *cable)
{
	ktime_t at = min(bsc_wire_deadline(&cable->end[0]), bsc_wire_deadline(&cable->end[1]));

	lockdep_assert_held(&cable->lock);
	if (at < cable->timer_at) {
		cable->timer_at = at;
		hrtimer_start(&cable->timer, at, HRTIMER_MODE_ABS);
	} else if (at == KTIME_MAX && cable->timer_at != KTIME_MAX) {
		cable->timer_at = at;
		hrtimer_try_to_cancel(&cable->timer);
	}
}

/* Locks the cable of this end, and brings it up to the present. */
unsigned long bsc_wire_lock(struct wire_end *end)
	__acquires(&end->cable->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&end->cable->lock, flags);
	bsc_wire_replay(end->cable, ktime_get());
	return flags;
}

static void bsc_wire_push(struct wire_end *end)
{
	if (!end->pushable || (end->gathered && end->cable->now < end->gathered_until))
		return;
	tty_flip_buffer_push(&end->port);
	end->pushable = false;
	end->gathered = 0;
}

/* Acts on whatever the caller has changed, and unlocks. */
void bsc_wire_unlock(struct wire_end *end, unsigned long flags)
	__releases(&end->cable->lock)
{
	bsc_wire_start_sending(end);
	bsc_wire_start_sending(end->far);
	bsc_wire_replay(end->cable, end->cable->now);
	bsc_wire_push(end);
	bsc_wire_push(end->far);
	bsc_wire_set_timer(end->cable);
	spin_unlock_irqrestore(&end->cable->lock, flags);
}

/* Writers are woken only here, outside the lock, since a discipline may write when woken. */
static enum hrtimer_restart bsc_wire_timer_expired(struct hrtimer *timer)
{
	struct wire_cable *cable = container_of(timer, struct wire_cable, timer);
	unsigned long flags = bsc_wire_lock(cable->end);
	bool wake[2];
	int i;

	cable->timer_at = KTIME_MAX;
	for (i = 0; i < 2; i++) {
		wake[i] = cable->end[i].wake;
		cable->end[i].wake = false;
	}
	bsc_wire_unlock(cable->end, flags);

	for (i = 0; i < 2; i++)
		if (wake[i])
			tty_port_tty_wakeup(&cable->end[i].port);
	return HRTIMER_NORESTART;
}

static void bsc_wire_cut(struct wire_end *end)
{
	kfifo_reset(&end->flight);
	end->last_due = end->cable->now;
	end->outputs_arrived = end->outputs_sent;
	end->audible = false;
}

/* Copies this end's plugged setting to the far end. Unplugging loses what is in flight. */
void bsc_wire_move_plug(struct wire_end *end)
{
	lockdep_assert_held(&end->cable->lock);
	end->far->set.plugged = end->set.plugged;
	if (!end->set.plugged) {
		bsc_wire_cut(end);
		bsc_wire_cut(end->far);
	}
	bsc_wire_update_inputs(end);
}

/* Initialises a cable, which the caller has zeroed. */
void bsc_wire_cable_init(struct wire_cable *cable)
{
	int i;

	spin_lock_init(&cable->lock);
	hrtimer_setup(&cable->timer, bsc_wire_timer_expired, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	cable->timer_at = KTIME_MAX;
	for (i = 0; i < 2; i++) {
		struct wire_end *end = &cable->end[i];

		end->cable = cable;
		end->far = &cable->end[!i];
		end->set.pace = true;
		end->set.plugged = true;
		end->set.modem_counts = true;
		end->speed = 9600;
		end->carry = 0xff;
		INIT_KFIFO(end->tx);
		init_waitqueue_head(&end->hung);
	}
}
