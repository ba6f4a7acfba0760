// SPDX-License-Identifier: GPL-2.0
/*
 * This file writes frames to a port, and works out when they have left it.
 *
 * A tty never says that its last bit has gone, and FIFOs and USB adapters hide
 * bytes. So the end of a transmission is the later of two estimates: the time
 * that the written bytes need at the port's speed, and the time that those still
 * in the driver need. Besides the timers of modem.c and echo.c, the port wakes the line:
 *
 *  - to see whether a driver that held bytes has sent them, and postpone the end if not
 *  - to give up on a driver that has stopped taking or sending bytes
 */

#include <linux/overflow.h>

#include "line.h"

/* This many frames may wait for the driver. Only replies to a flood of ENQs reach the limit. */
#define MAX_QUEUED	64

/* Wait this long before asking the driver what it holds: a prompt reply makes that needless. */
#define REVIEW_DELAY_US	10000
/* While RTS is waiting for the answer, ask this often. */
#define REVIEW_POLL_US	1000
/* A port starts to send at least this long after we have read the clock. */
#define START_LAG_US	200
/* A driver that overcounts, and still holds something, is taken to need this many characters. */
#define OVERCOUNT_CHARS	2

struct bsc_frame {
	struct list_head node;
	size_t len;
	size_t written;
	u8 data[];
};

static void bsc_port_assert_locked(const struct bsc_port *port)
{
	lockdep_assert_held(&container_of(port, struct bsc_line, port)->lock);
}

void bsc_port_init(struct bsc_port *port, const struct bsc_params *params)
{
	port->params = params;
	INIT_LIST_HEAD(&port->queue);
	bsc_modem_init(&port->modem);
	bsc_echo_init(&port->echo);
}

u32 bsc_port_char_ns(const struct bsc_port *port)
{
	u32 speed = READ_ONCE(port->speed);
	u64 bits = READ_ONCE(port->char_bits);

	if (port->params->protocol == BSC_PROTOCOL_BISYNC &&
	    port->params->framing == BSC_FRAMING_BITS)
		bits = BITS_PER_BYTE;
	return speed ? min_t(u64, div_u64(bits * NSEC_PER_SEC, speed), U32_MAX) : 0;
}

/* Returns for how many milliseconds a port may make no progress. */
u32 bsc_port_patience(const struct bsc_port *port)
{
	const struct bsc_params *params = port->params;

	return params->protocol == BSC_PROTOCOL_SECS1 ? params->t2 : params->busy_timeout;
}

static u64 bsc_port_wire_time(const struct bsc_port *port, size_t chars)
{
	return div_u64((u64)chars * bsc_port_char_ns(port), NSEC_PER_USEC);
}

/* Returns why the port cannot carry a line with these parameters, or NULL. */
const char *bsc_port_check(const struct bsc_port *port)
{
	const struct bsc_params *params = port->params;

	bsc_port_assert_locked(port);
	if (port->limits & BSC_LIMIT_NO_MODEM_LINES &&
	    ((bsc_is_half_duplex(params) && params->wait_cts) || bsc_uses_cd_flush(params)))
		return "duplex half and cd_flush need a port with modem lines";
	return NULL;
}

static void bsc_port_note_progress(struct bsc_port *port, u64 now)
{
	port->stall_at = bsc_after(max(port->busy_until, now), bsc_port_patience(port));
}

/*
 * Asks the driver how many bytes it holds. Some count whole buffers: cdc-acm says 1280 or 10240
 * for a single byte. No driver is believed to hold more than it has been given.
 */
static unsigned int bsc_port_ask_driver(struct bsc_port *port)
{
	unsigned int count = port->ops->pending(port->driver);

	if (count > port->given)
		port->overcounts = true;
	else
		port->given = count;
	return port->given;
}

/* Returns how long the bytes that the driver holds should take to leave. */
static u64 bsc_port_held_time(const struct bsc_port *port)
{
	unsigned int most = port->overcounts ? OVERCOUNT_CHARS : UINT_MAX;

	return bsc_port_wire_time(port, min(port->held, most));
}

static size_t bsc_port_write_some(struct bsc_port *port, const u8 *data, size_t len, u64 now)
{
	u64 clear_at = port->flushing ? BSC_NEVER : bsc_modem_ask_to_send(&port->modem);

	if (clear_at > now) {
		/* Our own delay is no stall of the port. */
		if (clear_at != BSC_NEVER)
			bsc_port_note_progress(port, clear_at);
		return 0;
	}
	if (port->given)
		bsc_port_ask_driver(port);
	len = port->ops->write(port->driver, data, len);
	if (len) {
		port->given += len;
		port->busy_until = max(port->busy_until, now) + bsc_port_wire_time(port, len);
		bsc_port_note_progress(port, now);
		bsc_echo_written(&port->echo, data, len, port->busy_until);
	}
	return len;
}

static int bsc_port_queue(struct bsc_port *port, const u8 *data, size_t len)
{
	struct bsc_frame *frame;

	if (port->queued == MAX_QUEUED)
		return -ENOBUFS;
	frame = kvmalloc(struct_size(frame, data, len), GFP_KERNEL);
	if (!frame)
		return -ENOMEM;
	frame->len = len;
	frame->written = 0;
	memcpy(frame->data, data, len);
	list_add_tail(&frame->node, &port->queue);
	port->queued++;
	return 0;
}

/* Writes a frame at once if the port will take it, and keeps the rest for bsc_port_push(). */
int bsc_port_transmit(struct bsc_port *port, const u8 *data, size_t len, u64 now)
{
	size_t written = 0;
	int err;

	bsc_port_assert_locked(port);
	port->frames++;
	port->tx_end = BSC_NEVER;
	err = bsc_echo_expect(&port->echo, data, len);
	if (err)
		return err;

	if (!port->queued) {
		/*
		 * An answer shows that earlier frames have left, whatever the speed says. A
		 * pty is faster than its nominal speed, so busy_until would otherwise run
		 * ever further ahead.
		 */
		if (port->answered)
			port->busy_until = now;
		port->answered = false;
		bsc_port_note_progress(port, now);
		written = bsc_port_write_some(port, data, len, now);
		if (written == len)
			return 0;
	}

	err = bsc_port_queue(port, data + written, len - written);
	if (err)
		bsc_echo_cancel_last(&port->echo);
	return err;
}

static void bsc_port_drop_frame(struct bsc_port *port, struct bsc_frame *frame)
{
	list_del(&frame->node);
	port->queued--;
	kvfree(frame);
}

/* Writes what is waiting, and sets ->tx_end once the port has taken it all. */
void bsc_port_push(struct bsc_port *port, u64 now)
{
	struct bsc_frame *frame, *next;

	bsc_port_assert_locked(port);
	if (port->tx_end != BSC_NEVER)
		return;

	list_for_each_entry_safe(frame, next, &port->queue, node) {
		frame->written += bsc_port_write_some(port, frame->data + frame->written,
						      frame->len - frame->written, now);
		if (frame->written < frame->len)
			return;
		bsc_port_drop_frame(port, frame);
	}

	port->held = bsc_port_ask_driver(port);
	port->busy_until = max(port->busy_until, bsc_clock() + bsc_port_held_time(port));
	port->tx_end = port->busy_until;
	bsc_port_note_progress(port, now);
	if (port->held)
		bsc_echo_postpone(&port->echo, port->tx_end);
}

/* Postpones ->tx_end if the driver still holds bytes that should have left. */
void bsc_port_review(struct bsc_port *port, u64 now)
{
	unsigned int before = port->held;

	bsc_port_assert_locked(port);
	if (!before || now < port->tx_end)
		return;
	port->held = bsc_port_ask_driver(port);
	if (!port->held)
		return;
	port->tx_end = now + bsc_port_held_time(port);
	bsc_echo_postpone(&port->echo, port->tx_end);
	if (port->held < before)
		bsc_port_note_progress(port, now + bsc_port_wire_time(port, port->held));
}

/*
 * Returns whether the port has stopped sending. Call bsc_port_push() and bsc_port_review()
 * first.
 */
bool bsc_port_stalled(const struct bsc_port *port, u64 now)
{
	bsc_port_assert_locked(port);
	return (port->queued || port->held) && now >= port->stall_at;
}

/* Forgets every frame that has not left, and gives a half-duplex line back to the far end. */
void bsc_port_discard(struct bsc_port *port, u64 now)
{
	struct bsc_frame *frame, *next;

	bsc_port_assert_locked(port);
	list_for_each_entry_safe(frame, next, &port->queue, node)
		bsc_port_drop_frame(port, frame);
	port->held = 0;
	port->busy_until = now;
	port->tx_end = now;
	bsc_echo_forget(&port->echo);
	bsc_modem_release(&port->modem);
}

/*
 * Returns when to have the driver confirm that the last bit has left, or BSC_NEVER. If it were
 * asked a moment too early, it would sleep for a jiffy or two with RTS up. So allow half a
 * character.
 */
static u64 bsc_port_drained_at(const struct bsc_port *port)
{
	if (port->held || port->tx_end == BSC_NEVER || !bsc_modem_is_sending(&port->modem))
		return BSC_NEVER;
	return port->tx_end + max_t(u64, bsc_port_wire_time(port, 1) / 2, START_LAG_US);
}

/* Moves the modem lines on, and returns when the port next needs attention, or BSC_NEVER. */
u64 bsc_port_run(struct bsc_port *port, u64 now)
{
	u64 deadline = bsc_modem_run(&port->modem, bsc_port_drained_at(port));
	u64 review_at;

	bsc_port_assert_locked(port);
	if (port->queued) {
		deadline = min(deadline, port->stall_at);
	} else if (port->held) {
		if (bsc_modem_is_sending(&port->modem))
			review_at = max(port->tx_end, now + REVIEW_POLL_US);
		else
			review_at = port->tx_end + REVIEW_DELAY_US;
		deadline = min3(deadline, port->stall_at, review_at);
	}
	return min(deadline, bsc_echo_deadline(&port->echo));
}
