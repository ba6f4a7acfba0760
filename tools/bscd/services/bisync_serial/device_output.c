// SPDX-License-Identifier: GPL-2.0
/* This file writes to the device. Its timer runs only while there is something to send. */
#include <limits.h>
#include <sys/ioctl.h>

#include "device.h"

/* With flow control the driver holds this many characters, or this much time if that is more. */
#define SLICE_CHARS	16
#define SLICE_US	10000

#define CTS_POLL_MS	1
#define POLL_MS		10
#define CTS_RETRY_MS	1000
#define RECOVERY_MS	200

static const struct bsc_params *params(const struct device *device)
{
	return &device->settings->port.line.params;
}

static bool half_duplex(const struct device *device)
{
	return params(device)->duplex == BSC_DUPLEX_HALF;
}

static uint64_t char_ns(const struct device *device)
{
	const struct port_settings *port = &device->settings->port.line.port;
	unsigned int bits = 1 + port->format.data_bits + (port->format.parity != 'N');

	return (2 * bits + port->format.stop_halves) * 500000000ULL / port->baud;
}

/*
 * Returns how many characters have yet to leave. The driver's count omits those in a FIFO or a USB
 * adapter, so flow control and half duplex also estimate it from the port's speed. Some drivers
 * count whole buffers, so none is believed to hold more than it has been given.
 */
static size_t still_queued(struct device *device)
{
	uint64_t now = loop_now() * 1000;
	size_t queued = port_unsent(device->port);

	device->overcounts |= queued > device->queued;
	queued = min(queued, device->queued);
	if ((device->settings->flow || half_duplex(device)) && device->busy_until > now)
		return max(queued, (device->busy_until - now) * 1000 / char_ns(device) + 1);
	return queued;
}

static size_t room(const struct device *device)
{
	size_t slice = max(SLICE_CHARS, SLICE_US * 1000ULL / char_ns(device));

	if (!device->settings->flow)
		return INT_MAX;
	return slice > device->queued ? slice - device->queued : 0;
}

static void note_written(struct device *device, size_t len)
{
	uint64_t start = max(device->busy_until, (loop_now() + 1) * 1000);

	device->busy_until = start + len * char_ns(device) / 1000;
	device->queued += len;
	device->written += len;
	device->dsr_since = loop_now();
	device->progress_at = loop_now();
}

static size_t write_some(struct device *device, struct evbuffer *data)
{
	size_t most = min(evbuffer_get_length(data), room(device));
	size_t len = port_write_buffer(device->port, data, most);

	if (len)
		note_written(device, len);
	return len;
}

static void write_flow(struct device *device)
{
	uint8_t flow = device->stop ? SERIAL_XOFF : SERIAL_XON;

	if (device->owes_flow && port_write(device->port, &flow, 1)) {
		device->owes_flow = false;
		note_written(device, 1);
	}
}

/*
 * Returns 1 if the device lets us send, 0 if it holds us off, or a negative errno. One reading of
 * DSR allows one write, or a port that has hung would let us go on sending. A reading from before
 * the output began allows no write, since we do not read DSR while there is nothing to send.
 */
static int may_send(const struct device *device)
{
	if (device->settings->flow == SERIAL_FLOW_DTRDSR)
		return port_modem_since(device->port, TIOCM_DSR, device->dsr_since);
	return !device->xoff;
}

static void set_rts(struct device *device, bool high)
{
	if (half_duplex(device) && device->rts != high) {
		port_modem_set(device->port, TIOCM_RTS, high);
		device->clear_at = 0;
	}
	device->rts = high && half_duplex(device);
	device->drained_at = 0;
}

/* Without wait_cts, any answer will do: it shows that the port has raised RTS. */
static bool lacks_cts(const struct device *device)
{
	return device->rts &&
	       port_modem_get(device->port, TIOCM_CTS) < (int)params(device)->wait_cts;
}

static bool clear_to_send(struct device *device)
{
	uint32_t delay = params(device)->rts_on_delay;

	if (lacks_cts(device))
		return false;
	/* The clock counts whole milliseconds, so one more makes sure of the delay. */
	if (device->rts && !device->clear_at) {
		device->clear_at = loop_now() + delay + !!delay;
		device->progress_at = device->clear_at;
	}
	return !device->rts || loop_now() >= device->clear_at;
}

/* Drops RTS once rts_off_delay has passed since the last character left. */
static void turn_round(struct device *device)
{
	uint32_t delay = params(device)->rts_off_delay;

	if (!device->drained_at)
		device->drained_at = loop_now();
	if (loop_now() >= device->drained_at + delay + !!delay)
		set_rts(device, false);
}

static bool has_data(const struct device *device)
{
	return evbuffer_get_length(device->reports) || evbuffer_get_length(device->text);
}

static bool text_has_left(const struct device *device)
{
	return device->writing && !evbuffer_get_length(device->text) && !device->queued &&
	       !device->unacknowledged;
}

/* Returns in how many milliseconds the port should be asked again what it holds. */
static uint32_t drain_poll_ms(const struct device *device)
{
	uint32_t ms = device->queued * char_ns(device) / 2000000 + 1;

	/* Such a driver's count stays the same until it has finished. */
	if (device->overcounts)
		return min_t(uint32_t, ms, device->rts ? CTS_POLL_MS : POLL_MS);
	return ms;
}

static void schedule(struct device *device)
{
	bool waits_for_xon = device->xoff && !device->owes_flow;

	if (text_has_left(device))
		timer_start(&device->timer, 0);
	else if (device->queued && (device->writing || device->rts || has_data(device)))
		timer_start(&device->timer, drain_poll_ms(device));
	else if (device->rts)
		timer_start(&device->timer, CTS_POLL_MS);
	else if (device->writing || device->owes_flow || (has_data(device) && !waits_for_xon))
		timer_start(&device->timer, POLL_MS);
	else
		timer_stop(&device->timer);
}

void device_output_push(struct device *device)
{
	uint64_t before = device->queued + device->unacknowledged;
	bool sendable, clear;
	int allowed;

	if (!device_up(device) ||
	    !(device->writing || device->owes_flow || device->rts || has_data(device)))
		return;
	device->queued = still_queued(device);
	device->unacknowledged = port_in_transit(device->port, device->written);
	if (device->queued + device->unacknowledged < before)
		device->progress_at = loop_now();

	/* Raising RTS makes a slow port late with DSR, so that is no reason to drop RTS again. */
	allowed = has_data(device) ? may_send(device) : 0;
	sendable = allowed > 0;
	if (sendable || device->owes_flow) {
		if (half_duplex(device) && !device->rts)
			device->progress_at = loop_now();
		set_rts(device, true);
		clear = clear_to_send(device);
		if (clear)
			write_flow(device);
		if (sendable && clear) {
			write_some(device, device->reports);
			if (!evbuffer_get_length(device->reports))
				device->section->counters[SERIAL_BYTES_TO_PORT] +=
					write_some(device, device->text);
		}
	} else if (!device->queued && !port_modem_is_late(allowed)) {
		turn_round(device);
	}
	schedule(device);
}

static void finish(struct device *device, const char *why)
{
	bool owed = device->writing;

	device_cancel(device);
	if (owed)
		device->ops->written(why, device->arg);
}

/* Drops RTS when CTS has not come, since a high RTS keeps a half-duplex device from sending. */
static void give_up_on_cts(struct device *device)
{
	if (evbuffer_get_length(device->reports))
		log_error(device->section, "reports were not sent: the port gives no CTS");
	buffer_clear(device->reports);
	set_rts(device, false);
	timer_start(&device->timer, CTS_RETRY_MS);
	finish(device, "the port gives no CTS");
}

/* TCP cannot take back what it was given, so that block will arrive if the server returns. */
static void give_up_on_server(struct device *device)
{
	trouble_set(&device->stalled, device->section, "port_stalled",
		    "the terminal server at %s takes no data, so the line's bids are refused",
		    device->settings->port.line.port.tty);
	timer_start(&device->recovery, RECOVERY_MS);
	finish(device, "the terminal server took nothing for serial_busy_timeout");
}

static void check_recovery(void *arg)
{
	struct device *device = arg;

	if (port_in_transit(device->port, device->written)) {
		timer_start(&device->recovery, RECOVERY_MS);
		return;
	}
	log_warning(device->section, "the terminal server takes data again; %s",
		    "it has now received the block that had failed");
	trouble_clear(&device->stalled);
	device->ops->changed(device->arg);
}

/* A driver that overcounts shows no progress within a buffer, which can take many seconds. */
static bool out_of_patience(const struct device *device)
{
	uint64_t drained = device->overcounts ? device->busy_until / 1000 : 0;
	uint32_t timeout = params(device)->busy_timeout;

	if (device->settings->cts_timeout && lacks_cts(device))
		timeout = device->settings->cts_timeout;
	return loop_now() >= max(device->progress_at, drained) + timeout;
}

static void tick(void *arg)
{
	struct device *device = arg;

	device_output_push(device);
	if (text_has_left(device))
		finish(device, NULL);
	else if (!out_of_patience(device))
		return;
	else if (lacks_cts(device))
		give_up_on_cts(device);
	else if (device->unacknowledged)
		give_up_on_server(device);
	else
		finish(device, "the device held us off for serial_busy_timeout");
}

void device_write(struct device *device)
{
	device->writing = true;
	device->dsr_since = loop_now();
	device->progress_at = loop_now();
	device_output_push(device);
}

void device_cancel(struct device *device)
{
	device->writing = false;
	buffer_clear(device->text);
}

void device_report(struct device *device, bool delivered, size_t count)
{
	size_t most = DEVICE_REPORTS_MAX - evbuffer_get_length(device->reports);
	u8 report[2];

	if (!device->settings->report || !device_up(device) || !count)
		return;
	if (count > most)
		log_error(device->section, "reports were dropped: the device does not take them");
	if (!has_data(device))
		device->dsr_since = loop_now();
	bisync_spell(params(device)->code, BSC_REPLIES_STANDARD,
		     delivered ? BISYNC_FRAME_ACK : BISYNC_FRAME_NAK, report);
	for (count = min(count, most); count; count--)
		buffer_add(device->reports, report, 1);
	device_output_push(device);
}

static void tell_flow(struct device *device)
{
	if (device->settings->flow == SERIAL_FLOW_DTRDSR)
		port_modem_set(device->port, TIOCM_DTR, !device->stop);
	device->owes_flow = device->settings->flow == SERIAL_FLOW_XONXOFF;
	device_output_push(device);
}

void device_hold(struct device *device, bool stop)
{
	if (stop == device->stop || !device->settings->flow)
		return;
	device->stop = stop;
	device->section->counters[SERIAL_FLOW_STOPS] += stop;
	if (device_up(device))
		tell_flow(device);
}

/* A device may still be obeying an XOFF from before a restart, so it is always told afresh. */
void device_output_opened(struct device *device)
{
	device->xoff = false;
	device->queued = 0;
	device->overcounts = false;
	device->written = 0;
	device->unacknowledged = 0;
	device->busy_until = 0;
	device->rts = true;
	set_rts(device, false);
	tell_flow(device);
}

void device_output_init(struct device *device)
{
	timer_init(&device->timer, tick, device);
	timer_init(&device->recovery, check_recovery, device);
}
