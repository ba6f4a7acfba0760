/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The port of a device that knows no protocol: flow control, half duplex, and
 * knowing when text has left.
 *
 * Input is always read, so that XOFF is heard and pauses are timed. With flow
 * control the driver is given only a few characters at a time, so that a stop
 * takes effect at once and nothing ever has to be taken back from it.
 */
#ifndef BSCD_SERIAL_DEVICE_H
#define BSCD_SERIAL_DEVICE_H

#include "serial.h"

#define DEVICE_REPORTS_MAX (64 * 1024)	/* for a device that holds us off */

/**
 * struct device_ops - called from the loop, never from inside a call below
 * @changed: the port has opened or closed; see device_up()
 * @received: input, less XON and XOFF if they are flow control
 * @damaged: the next character came with an error
 * @written: the text has left; or else @why not, and the rest has been dropped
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
 * @text: for device_write()
 * @stop: the device should not send
 * @writing: @written is owed
 * @reports: ACKs and NAKs, which go before @text
 * @owes_flow: XON or XOFF, to match @stop, is still to be sent
 * @xoff: the device has sent XOFF
 * @rts: raised for half duplex
 * @mark: for tty_unmark()
 * @overruns: the port's count, when last read
 * @queued: characters that had not left, when last looked at
 * @written: characters since the port opened
 * @unacknowledged: those still on their way to a terminal server, when last looked at
 * @busy_until: in microseconds: when what was written will have left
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
	struct timer timer;
	struct fault unfit;
	struct evbuffer *reports;
	bool owes_flow, xoff, rts;
	unsigned int mark, overruns;
	size_t queued;
	uint64_t written, unacknowledged, busy_until, progress_at;
};

void device_start(struct device *device, struct section *section,
		  const struct serial_settings *settings);
void device_stop(struct device *device);

static inline bool device_up(const struct device *device)
{
	return device->up;
}

/* Sends @device->text. Only while the device is up. */
void device_write(struct device *device);
/* Drops what is left of it. @written is not called. */
void device_cancel(struct device *device);
/* Sends @count ACKs or NAKs, if report is on. */
void device_report(struct device *device, bool delivered, size_t count);
/* Tells the device to stop, or to go on. Cheap to repeat. */
void device_hold(struct device *device, bool stop);

/* device_output.c, for device.c */
void device_output_init(struct device *device);
void device_output_opened(struct device *device);
void device_output_push(struct device *device);

#endif
