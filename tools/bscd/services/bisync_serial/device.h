/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A struct device is the port of a device that knows no protocol. It does flow control and half
 * duplex, and reports when text has left the port.
 *
 * Input is always read, so that XOFF is heard and pauses are timed. With flow control the driver
 * is given only a few characters at a time, so that a stop takes effect at once and nothing ever
 * has to be taken back from it.
 */
#ifndef BSCD_SERIAL_DEVICE_H
#define BSCD_SERIAL_DEVICE_H

#include "serial.h"

/* At most this many ACKs and NAKs wait for a device that has stopped our output. */
#define DEVICE_REPORTS_MAX (64 * 1024)

/**
 * struct device_ops - called from the loop, never from inside a call below
 * @changed: the port has opened or closed, or device_stalled() has become false
 * @received: bytes have arrived; XON and XOFF are left out if they are flow control
 * @damaged: the next character came with an error
 * @written: the write has ended. @why is NULL if the text has left the port. Otherwise it is the
 *	reason for failing, and the rest of the text has been dropped.
 */
struct device_ops {
	void (*changed)(void *arg);
	void (*received)(const uint8_t *data, size_t len, void *arg);
	void (*damaged)(void *arg);
	void (*written)(const char *why, void *arg);
};

/**
 * struct device - the owner sets @ops and @arg, fills @text, and may read @stop and @writing
 * @ops: its callbacks
 * @arg: their argument
 * @text: what device_write() sends
 * @stop: the device has been told to stop sending
 * @writing: a write is under way, and the callback @written has yet to be called
 * @stalled: is set while a terminal server's TCP has not taken a block that has failed
 * @recovery: looks for the end of that
 * @reports: ACKs and NAKs, which go before @text
 * @owes_flow: XON or XOFF, to match @stop, is still to be sent
 * @xoff: the device has sent XOFF
 * @rts: we have raised RTS, for half duplex
 * @clear_at: when we may then start to send; 0 until CTS has come
 * @drained_at: when the last character was seen to have left; 0 while there are more
 * @overcounts: the driver has claimed to hold more than it was given
 * @mark: the state of tty_unmark()
 * @overruns: the port's count of overruns, when it was last read
 * @queued: characters that had not left, when last looked at
 * @written: how many characters have been written since the port opened
 * @dsr_since: when we last wrote or began an output; only a later reading of DSR allows a write
 * @unacknowledged: those still on their way to a terminal server, when last looked at
 * @busy_until: when the written characters will have left at the port's speed, in microseconds
 * @progress_at: when output last moved, or began to wait
 */
struct device {
	const struct device_ops *ops;
	void *arg;
	struct evbuffer *text;
	bool stop, writing;

	struct section *section;
	const struct serial_settings *settings;
	struct port *port;
	bool up;
	struct timer timer, recovery;
	struct fault no_modem;
	struct trouble stalled;
	struct evbuffer *reports;
	bool owes_flow, xoff, rts, overcounts;
	unsigned int mark, overruns;
	size_t queued;
	uint64_t written, dsr_since, unacknowledged, busy_until, progress_at, clear_at, drained_at;
};

void device_start(struct device *device, struct section *section,
		  const struct serial_settings *settings);
void device_stop(struct device *device);

static inline bool device_up(const struct device *device)
{
	return device->up;
}

/* While this is true, more text would only queue up in TCP, to arrive long after it had failed. */
static inline bool device_stalled(const struct device *device)
{
	return device->stalled.text;
}

/* Sends @device->text. The device must be up. */
void device_write(struct device *device);
/* Drops the unsent part of @device->text. The callback @written is not called. */
void device_cancel(struct device *device);
/* Sends @count ACKs or NAKs, if report is on. */
void device_report(struct device *device, bool delivered, size_t count);
/* Tells the device to stop sending, or to go on. A call that changes nothing is cheap. */
void device_hold(struct device *device, bool stop);

/* device_output.c provides these calls to device.c. */
void device_output_init(struct device *device);
void device_output_opened(struct device *device);
void device_output_push(struct device *device);

#endif
