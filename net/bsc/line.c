// SPDX-License-Identifier: GPL-2.0
/*
 * This file runs a line's engine: it makes every call to it, keeps its timer, and brings
 * the line up and down.
 *
 * Code that changes anything that the engine can see does so between bsc_line_enter() and
 * bsc_line_leave(). The latter runs the engine and writes its frames in the caller's
 * context, so a reply is sent by the same call that delivered the frame that it answers.
 */

#include <linux/delay.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <trace/events/bsc.h>

#include "port_limits.h"
#include "socket.h"

/* A port that is going away gets this long to send our last frames. */
#define FAREWELL_MS	1000

/*
 * Traces a change of the line's state. The engine does not announce one, so this is called
 * before each received frame and after each call to the engine. A line that has been closed
 * stays down, so its device, which may have been freed, is not touched.
 */
static void bsc_line_trace_state(struct bsc_line *line)
{
	enum bsc_line_state state = bsc_line_state(line);

	if (state != line->traced_state)
		trace_bsc_state(line->dev, line->traced_state, state);
	line->traced_state = state;
}

static int bsc_line_transmit(struct bsc_engine *engine, const u8 *frame, size_t len)
{
	struct bsc_line *line = engine->context;
	struct net_device_stats *stats = &line->dev->stats;
	int err;

	lockdep_assert_held(&line->lock);
	engine->tx_end = BSC_NEVER;
	err = bsc_port_transmit(&line->port, frame, len, line->now);
	if (err) {
		stats->tx_errors++;
		stats->tx_fifo_errors++;
		return err;
	}
	stats->tx_packets++;
	stats->tx_bytes += len;
	trace_bsc_frame(line->dev, frame, len, BSC_TAP_SENT);
	bsc_tap(line, frame, len, BSC_TAP_SENT);
	return 0;
}

static void bsc_line_heard(struct bsc_engine *engine, const u8 *frame, size_t len, u8 flags)
{
	struct bsc_line *line = engine->context;
	struct net_device_stats *stats = &line->dev->stats;

	lockdep_assert_held(&line->lock);
	if (!flags) {
		stats->rx_packets++;
		line->port.answered = !line->port.queued;
	} else if (flags == BSC_TAP_NOISE) {
		line->counters[BSC_COUNT_NOISE_BYTES] += len;
	} else {
		stats->rx_errors++;
	}

	if (flags & BSC_TAP_BAD_CHECK) {
		stats->rx_crc_errors++;
		line->counters[BSC_COUNT_BAD_CHECKS]++;
	}
	if (flags & BSC_TAP_BAD_LENGTH) {
		stats->rx_length_errors++;
		line->counters[BSC_COUNT_BAD_LENGTHS]++;
	}
	if (flags & BSC_TAP_BAD_CHARACTER)
		stats->rx_frame_errors++;
	bsc_line_trace_state(line);
	trace_bsc_frame(line->dev, frame, len, flags);
	bsc_tap(line, frame, len, flags);
}

static u32 bsc_line_jitter(void)
{
	return get_random_u32();
}

static const struct bsc_host_ops host_ops = {
	.transmit	= bsc_line_transmit,
	.heard		= bsc_line_heard,
	.pending	= bsc_send_pending,
	.take		= bsc_send_take,
	.complete	= bsc_send_complete,
	.broken		= bsc_send_broken,
	.released	= bsc_send_released,
	.has_room	= bsc_recv_has_room,
	.append		= bsc_record_append,
	.discard	= bsc_record_discard,
	.deliver	= bsc_recv_deliver,
	.event		= bsc_recv_event,
	.random		= bsc_line_jitter,
};

static void bsc_line_update_engine(struct bsc_line *line)
{
	struct bsc_engine *engine = line->engine;

	lockdep_assert_held(&line->lock);
	if (!engine)
		return;
	engine->now = line->now;
	engine->tx_end = line->port.tx_end;
	engine->tx_held = line->port.held;
	engine->char_ns = bsc_port_char_ns(&line->port);
}

/*
 * Sets the timer. One that would fire too early is left alone, since that is cheaper than
 * moving it for every block.
 */
static void bsc_line_arm(struct bsc_line *line, u64 deadline)
{
	lockdep_assert_held(&line->lock);
	if (deadline < line->armed_for) {
		line->armed_for = deadline;
		hrtimer_start(&line->timer, ns_to_ktime(deadline * NSEC_PER_USEC),
			      HRTIMER_MODE_ABS);
	} else if (deadline == BSC_NEVER && line->armed_for != BSC_NEVER) {
		line->armed_for = BSC_NEVER;
		hrtimer_try_to_cancel(&line->timer);
	}
}

/* Notes when each counter rose. Recent rises show what is wrong with a line now; totals do not. */
static void bsc_line_note_rises(struct bsc_line *line)
{
	unsigned int i;

	for (i = 0; i < BSC_COUNTERS; i++) {
		if (line->rises[i].value != line->counters[i]) {
			line->rises[i].value = line->counters[i];
			line->rises[i].time = line->now;
		}
	}
}

/* Takes the mutex, and readies the engine for a call. */
void bsc_line_enter(struct bsc_line *line)
{
	mutex_lock(&line->lock);
	line->now = bsc_clock();
	bsc_line_update_engine(line);
}

/* Lets the engine and the port do all that they can, sets the timer, and drops the mutex. */
static void bsc_line_run_and_unlock(struct bsc_line *line)
{
	struct bsc_port *port = &line->port;
	u64 deadline = BSC_NEVER;
	unsigned int frames;

	lockdep_assert_held(&line->lock);
	bsc_line_trace_state(line);
	if (!line->closed) {
		do {
			bsc_port_push(port, line->now);
			bsc_port_review(port, line->now);
			bsc_line_update_engine(line);
			frames = port->frames;
			if (line->engine)
				deadline = line->ops->run(line->engine);
			bsc_line_trace_state(line);
		} while (frames != port->frames);
		deadline = min(deadline, bsc_port_run(port, line->now));
		bsc_line_arm(line, deadline);
	}
	bsc_line_note_rises(line);
	mutex_unlock(&line->lock);
}

/*
 * Runs the engine and drops the mutex. If the timer is due, running the engine is left to
 * the work. Only the work first fetches pending input, so running it here could time out a
 * reply that has already arrived.
 */
void bsc_line_leave(struct bsc_line *line)
{
	lockdep_assert_held(&line->lock);
	if (line->engine && line->now >= line->armed_for) {
		bsc_line_trace_state(line);
		mutex_unlock(&line->lock);
	} else {
		bsc_line_run_and_unlock(line);
	}
}

/*
 * Discards the output of a port that has stopped sending. The mutex is dropped for a while,
 * because flushing a pty takes a lock that its reader holds.
 */
static void bsc_line_give_up_on_port(struct bsc_line *line)
{
	struct bsc_port *port = &line->port;

	lockdep_assert_held(&line->lock);
	line->counters[BSC_COUNT_BUSY_TIMEOUTS]++;
	line->dev->stats.tx_errors++;
	line->dev->stats.tx_aborted_errors++;
	bsc_port_discard(port, line->now);
	port->flushing = true;
	bsc_line_update_engine(line);
	if (line->engine)
		line->ops->stalled(line->engine);

	mutex_unlock(&line->lock);
	port->ops->flush(port->driver);
	bsc_line_enter(line);
	port->flushing = false;
}

static void bsc_line_work(struct work_struct *work)
{
	struct bsc_line *line = container_of(work, struct bsc_line, work);
	struct bsc_port *port = &line->port;

	/* Fetch pending input first, so that a busy machine does not time out a punctual reply. */
	port->ops->sync_input(port->driver);

	bsc_line_enter(line);
	if (!hrtimer_is_queued(&line->timer))
		line->armed_for = BSC_NEVER;
	if (!line->closed) {
		bsc_port_push(port, line->now);
		bsc_port_review(port, line->now);
		bsc_line_update_engine(line);
		if (bsc_echo_expire(&port->echo) && line->engine)
			line->ops->bad_character(line->engine);
		if (bsc_port_stalled(port, line->now))
			bsc_line_give_up_on_port(line);
	}
	bsc_line_run_and_unlock(line);
}

static enum hrtimer_restart bsc_line_timer(struct hrtimer *timer)
{
	bsc_line_wakeup(container_of(timer, struct bsc_line, timer));
	return HRTIMER_NORESTART;
}

void bsc_line_init(struct bsc_line *line)
{
	mutex_init(&line->lock);
	bsc_params_init(&line->params);
	bsc_port_init(&line->port, &line->params);
	INIT_LIST_HEAD(&line->sockets);
	INIT_LIST_HEAD(&line->stations);
	INIT_WORK(&line->work, bsc_line_work);
	INIT_WORK(&line->announce_work, bsc_netlink_announce_work);
	hrtimer_setup(&line->timer, bsc_line_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	line->armed_for = BSC_NEVER;
}

/**
 * bsc_line_wakeup - the port can take more bytes
 * @line: the line
 *
 * Context: any, the driver's own write included.
 */
void bsc_line_wakeup(struct bsc_line *line)
{
	queue_work(bsc_workqueue, &line->work);
}
EXPORT_SYMBOL_GPL(bsc_line_wakeup);

/**
 * bsc_line_set_format - the port's speed or format has changed
 * @line: the line
 * @format: the new ones
 *
 * Context: any.
 */
void bsc_line_set_format(struct bsc_line *line, struct bsc_port_format format)
{
	bsc_port_set_format(&line->port, format);
	/* A new format is announced too, so that the port's owner can undo another's change. */
	schedule_work(&line->announce_work);
}
EXPORT_SYMBOL_GPL(bsc_line_set_format);

/**
 * bsc_line_rts_disturbed - the driver may have raised RTS without being asked
 * @line: the line
 *
 * Context: any.
 */
void bsc_line_rts_disturbed(struct bsc_line *line)
{
	atomic_set(&line->port.modem.rts_disturbed, 1);
	bsc_line_wakeup(line);
}
EXPORT_SYMBOL_GPL(bsc_line_rts_disturbed);

static void bsc_line_feed_engine(struct bsc_line *line, const u8 *data, const u8 *flags, size_t len)
{
	lockdep_assert_held(&line->lock);
	while (len) {
		const u8 *bad = flags ? memchr_inv(flags, 0, len) : NULL;
		size_t good = bad ? bad - flags : len;

		if (good)
			line->ops->receive(line->engine, data, good);
		if (!bad)
			break;
		line->counters[BSC_COUNT_BAD_CHARACTERS]++;
		line->ops->bad_character(line->engine);
		data += good + 1;
		flags += good + 1;
		len -= good + 1;
	}
}

/**
 * bsc_line_receive - characters have arrived
 * @line: the line
 * @data: the characters
 * @flags: for each, non-zero if it stands for an error; NULL if none does
 * @len: how many
 *
 * Any reply is written to the port before this returns.
 *
 * Context: process; may sleep.
 */
void bsc_line_receive(struct bsc_line *line, const u8 *data, const u8 *flags, size_t len)
{
	bool damaged = false;
	size_t ours;

	/* A rise of DCD must discard what came before these bytes, and none of them. */
	bsc_modem_check_carrier(&line->port.modem);

	bsc_line_enter(line);
	ours = bsc_echo_strip(&line->port.echo, data, flags, len, &damaged);
	if (line->engine) {
		line->dev->stats.rx_bytes += len - ours;
		/* If noise has added a byte to the echo, what follows is still our own. */
		if (damaged)
			line->ops->bad_character(line->engine);
		bsc_line_feed_engine(line, data + ours, flags ? flags + ours : NULL, len - ours);
	}
	bsc_line_run_and_unlock(line);
}
EXPORT_SYMBOL_GPL(bsc_line_receive);

static void bsc_line_report_limits(const struct bsc_line *line)
{
	const struct bsc_limit *limit;

	bsc_for_each_limit(limit, line->port.limits & bsc_limits_that_matter(&line->params))
		netdev_info(line->dev, "%s: %s\n", line->port_name, limit->effect);
}

int bsc_line_up(struct bsc_line *line)
{
	struct bsc_engine *engine;
	int err;

	lockdep_assert_held(&line->lock);
	if (line->closing)
		return -ENODEV;
	if (bsc_port_check(&line->port))
		return -EOPNOTSUPP;

	line->ops = line->params.protocol == BSC_PROTOCOL_SECS1 ? &bsc_secs1_ops : &bsc_bisync_ops;
	engine = kzalloc(line->ops->size, GFP_KERNEL);
	if (!engine)
		return -ENOMEM;
	engine->host = &host_ops;
	engine->context = line;
	engine->params = &line->params;
	engine->counters = line->counters;
	engine->stations = &line->stations;

	line->engine = engine;
	bsc_line_report_limits(line);
	bsc_modem_start(&line->port.modem);
	bsc_line_update_engine(line);
	line->ops->start(engine);

	err = bsc_stations_start(line);
	if (err)
		bsc_line_down(line, -ENETDOWN);
	return err;
}

/* Ends every transfer with @err. The engine's last frame may still be on its way afterwards. */
void bsc_line_down(struct bsc_line *line, int err)
{
	lockdep_assert_held(&line->lock);
	if (!line->engine)
		return;

	bsc_stations_stop(line, err);
	line->ops->stop(line->engine);
	kfree(line->engine);
	line->engine = NULL;
	bsc_modem_stop(&line->port.modem);
}

/*
 * Waits a moment and writes what is queued, since a driver that is closing sends no
 * wake-ups. Returns whether everything should have left the port by now.
 */
static bool bsc_line_poll_port(struct bsc_line *line)
{
	bool sent;

	usleep_range(1000, 2000);
	bsc_line_enter(line);
	sent = !line->port.held && line->now >= line->port.tx_end &&
	       !bsc_modem_has_turn(&line->port.modem);
	bsc_line_leave(line);
	return sent;
}

static void bsc_line_finish_sending(struct bsc_line *line)
{
	unsigned long limit = jiffies + msecs_to_jiffies(FAREWELL_MS);
	struct bsc_port *port = &line->port;
	bool half_duplex;

	while (READ_ONCE(port->queued) && time_before(jiffies, limit))
		bsc_line_poll_port(line);
	port->ops->wait_sent(port->driver, max_t(long, limit - jiffies, 1));

	mutex_lock(&line->lock);
	half_duplex = bsc_modem_has_turn(&port->modem);
	mutex_unlock(&line->lock);

	/*
	 * A signal cuts wait_sent() short, and a killed task always has one pending. On some
	 * adapters it ends before the last bit, which RTS must outlast. So poll.
	 */
	while ((half_duplex || signal_pending(current)) && time_before(jiffies, limit))
		if (bsc_line_poll_port(line))
			break;
}

/**
 * bsc_line_close - the port is about to go away
 * @line: the line
 *
 * Tells the far end if a transfer is cut short, and fails every socket with ENODEV.
 * bsc_line_unregister() does this too; call it first if the port will be dead, or
 * flushed, by then.
 * The driver must not make two such calls at once.
 *
 * Context: process; sleeps for up to a second, and for any modem call that is under way.
 */
void bsc_line_close(struct bsc_line *line)
{
	if (line->closed)
		return;

	bsc_line_enter(line);
	line->closing = true;
	bsc_line_down(line, -ENODEV);
	bsc_stations_evict(line);
	bsc_line_leave(line);

	bsc_line_finish_sending(line);

	mutex_lock(&line->lock);
	bsc_port_discard(&line->port, line->now);
	line->closed = true;
	mutex_unlock(&line->lock);
	/* This lets RTS drop while the port still works. */
	flush_work(&line->port.modem.work);
}
EXPORT_SYMBOL_GPL(bsc_line_close);

/*
 * Replaces the parameters, or sets @why to the reason for refusing them. The caller has
 * called bsc_line_enter(), and has refused changes that are not allowed while the line is
 * up.
 */
int bsc_line_set_params(struct bsc_line *line, const struct bsc_params *params, const char **why)
{
	lockdep_assert_held(&line->lock);

	*why = bsc_params_check(params);
	if (*why)
		return -EINVAL;
	if (!bsc_stations_suit(line, params)) {
		*why = "a bound socket does not suit this protocol or mode; close it first";
		return -EBUSY;
	}
	if (params->local_echo != line->params.local_echo)
		bsc_echo_forget(&line->port.echo);
	line->params = *params;
	return 0;
}

enum bsc_line_state bsc_line_state(const struct bsc_line *line)
{
	lockdep_assert_held(&line->lock);
	return line->engine ? line->ops->state(line->engine) : BSC_LINE_DOWN;
}

/* Gives the milliseconds since each counter last rose, or U64_MAX if it never has. */
void bsc_line_counter_ages(const struct bsc_line *line, u64 ages[BSC_COUNTERS])
{
	u64 now = bsc_clock();
	unsigned int i;

	lockdep_assert_held(&line->lock);
	for (i = 0; i < BSC_COUNTERS; i++)
		ages[i] = line->rises[i].value ?
			  div_u64(now - line->rises[i].time, USEC_PER_MSEC) : U64_MAX;
}
