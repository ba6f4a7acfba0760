// SPDX-License-Identifier: GPL-2.0
/*
 * This file writes frames to a port, and works out when they have left it.
 *
 * A tty never says that its last bit has gone, and FIFOs and USB adapters hide
 * bytes. So the end of a transmission is the later of two estimates: the time
 * that the written bytes need at the port's speed, and the time that those still
 * in the driver need. The port wakes the line for four reasons:
 *
 *  - to see whether a driver that held bytes has sent them, and postpone the end if not
 *  - to give up on a driver that has stopped taking or sending bytes
 *  - in half duplex, to look for CTS, and to drop RTS
 *  - with cd_flush, to look at DCD
 */

#include <linux/overflow.h>
#include <linux/termios.h>

#include "line.h"

/* This many frames may wait for the driver. Only replies to a flood of ENQs reach the limit. */
#define MAX_QUEUED	64

#define CTS_POLL_US	1000
#define CARRIER_POLL_US	10000
/* Wait this long before asking the driver what it holds: a prompt reply makes that needless. */
#define REVIEW_DELAY_US	10000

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

static bool bsc_is_half_duplex(const struct bsc_params *params)
{
	return params->protocol == BSC_PROTOCOL_BISYNC && params->duplex == BSC_DUPLEX_HALF;
}

static bool bsc_uses_cd_flush(const struct bsc_params *params)
{
	return params->protocol == BSC_PROTOCOL_BISYNC && params->cd_flush;
}

/* Returns why the port cannot carry a line with these parameters, or NULL. */
const char *bsc_port_check(struct bsc_port *port)
{
	bsc_port_assert_locked(port);
	if ((bsc_is_half_duplex(port->params) || bsc_uses_cd_flush(port->params)) &&
	    port->ops->get_modem(port->driver) < 0)
		return "duplex half and cd_flush need a port with modem lines";
	return NULL;
}

static bool bsc_port_modem_line(struct bsc_port *port, int bit)
{
	int bits = port->ops->get_modem(port->driver);

	return bits > 0 && bits & bit;
}

/* Returns whether we have raised RTS to send on a half-duplex line. */
static bool bsc_port_rts_raised(const struct bsc_port *port)
{
	return port->rts == BSC_RTS_AWAITING_CTS || port->rts == BSC_RTS_SENDING;
}

static void bsc_port_set_rts(struct bsc_port *port, enum bsc_rts rts)
{
	port->ops->set_rts(port->driver, rts != BSC_RTS_LOW);
	port->rts = rts;
}

/* Sets the modem lines up for a line that is coming up. */
void bsc_port_start(struct bsc_port *port, u64 now)
{
	bsc_port_assert_locked(port);
	if (bsc_is_half_duplex(port->params) && port->rts == BSC_RTS_UNUSED)
		bsc_port_set_rts(port, BSC_RTS_LOW);
	else if (!bsc_is_half_duplex(port->params) && port->rts != BSC_RTS_UNUSED)
		bsc_port_set_rts(port, BSC_RTS_UNUSED);

	port->watch_carrier = bsc_uses_cd_flush(port->params);
	bsc_port_carrier_rose(port, now);
}

static void bsc_port_note_progress(struct bsc_port *port, u64 now)
{
	port->stall_at = bsc_after(max(port->busy_until, now), bsc_port_patience(port));
}

static bool bsc_port_clear_to_send(struct bsc_port *port)
{
	if (port->rts == BSC_RTS_LOW)
		bsc_port_set_rts(port, BSC_RTS_AWAITING_CTS);
	if (port->rts == BSC_RTS_AWAITING_CTS && bsc_port_modem_line(port, TIOCM_CTS))
		port->rts = BSC_RTS_SENDING;
	return port->rts != BSC_RTS_AWAITING_CTS;
}

static size_t bsc_port_write_some(struct bsc_port *port, const u8 *data, size_t len, u64 now)
{
	if (port->flushing || !bsc_port_clear_to_send(port))
		return 0;
	len = port->ops->write(port->driver, data, len);
	if (len) {
		port->busy_until = max(port->busy_until, now) + bsc_port_wire_time(port, len);
		bsc_port_note_progress(port, now);
	}
	return len;
}

/* Writes a frame at once if the port will take it, and keeps the rest for bsc_port_push(). */
int bsc_port_transmit(struct bsc_port *port, const u8 *data, size_t len, u64 now)
{
	struct bsc_frame *frame;
	size_t written = 0;

	bsc_port_assert_locked(port);
	port->frames++;
	port->tx_end = BSC_NEVER;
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

	if (port->queued == MAX_QUEUED)
		return -ENOBUFS;
	len -= written;
	frame = kvmalloc(struct_size(frame, data, len), GFP_KERNEL);
	if (!frame)
		return -ENOMEM;
	frame->len = len;
	frame->written = 0;
	memcpy(frame->data, data + written, len);
	list_add_tail(&frame->node, &port->queue);
	port->queued++;
	return 0;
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

	port->held = port->ops->pending(port->driver);
	port->busy_until = max(port->busy_until,
			       bsc_clock() + bsc_port_wire_time(port, port->held));
	port->tx_end = port->busy_until;
	bsc_port_note_progress(port, now);
}

/* Postpones ->tx_end if the driver still holds bytes that should have left. */
void bsc_port_review(struct bsc_port *port, u64 now)
{
	unsigned int before = port->held;

	bsc_port_assert_locked(port);
	if (!before || now < port->tx_end)
		return;
	port->held = port->ops->pending(port->driver);
	if (!port->held)
		return;
	port->tx_end = now + bsc_port_wire_time(port, port->held);
	if (port->held < before)
		bsc_port_note_progress(port, port->tx_end);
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

/* Returns whether a half-duplex transmission should have ended by now. */
bool bsc_port_turn_due(const struct bsc_port *port, u64 now)
{
	bsc_port_assert_locked(port);
	return bsc_port_rts_raised(port) && !port->held && now >= port->tx_end;
}

/* Gives a half-duplex line back to the far end. */
void bsc_port_turn_round(struct bsc_port *port)
{
	bsc_port_assert_locked(port);
	if (bsc_port_rts_raised(port))
		bsc_port_set_rts(port, BSC_RTS_LOW);
}

/* Forgets every frame that has not left. */
void bsc_port_discard(struct bsc_port *port, u64 now)
{
	struct bsc_frame *frame, *next;

	bsc_port_assert_locked(port);
	list_for_each_entry_safe(frame, next, &port->queue, node)
		bsc_port_drop_frame(port, frame);
	port->held = 0;
	port->busy_until = now;
	port->tx_end = now;
	bsc_port_turn_round(port);
}

/* Returns whether DCD has risen since the last call. That is always false unless cd_flush is on. */
bool bsc_port_carrier_rose(struct bsc_port *port, u64 now)
{
	u32 changes = port->carrier_changes;
	bool before = port->carrier;

	bsc_port_assert_locked(port);
	if (!port->watch_carrier)
		return false;
	port->carrier_read_at = now;
	port->carrier = bsc_port_modem_line(port, TIOCM_CD);
	port->carrier_changes = port->ops->carrier_changes(port->driver);

	/*
	 * Two or more changes mean that DCD fell and rose between polls. A single change
	 * may be a rise that we have already seen, which the driver counted late.
	 */
	return port->carrier && (!before || port->carrier_changes - changes >= 2);
}

/* Returns when the port next needs attention, or BSC_NEVER. */
u64 bsc_port_deadline(const struct bsc_port *port, u64 now)
{
	u64 deadline = BSC_NEVER;

	bsc_port_assert_locked(port);
	if (port->queued && port->rts == BSC_RTS_AWAITING_CTS)
		deadline = min(port->stall_at, now + CTS_POLL_US);
	else if (port->queued)
		deadline = port->stall_at;
	else if (bsc_port_rts_raised(port))
		deadline = port->held ? max(port->tx_end, now + CTS_POLL_US) : port->tx_end;
	else if (port->held)
		deadline = min(port->stall_at, port->tx_end + REVIEW_DELAY_US);

	if (port->watch_carrier)
		deadline = min(deadline, port->carrier_read_at + CARRIER_POLL_US);
	return deadline;
}
