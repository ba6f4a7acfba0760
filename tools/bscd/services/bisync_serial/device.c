// SPDX-License-Identifier: GPL-2.0
/* This file opens the device's port and reads from it. */
#include <sys/ioctl.h>

#include "device.h"
#include "lib/alloc.h"

#define READ_MAX 4096

static void note_damage(struct device *device)
{
	device->section->counters[SERIAL_BAD_CHARACTERS]++;
	device->ops->damaged(device->arg);
}

static void take_input(struct device *device, uint8_t *data, size_t len)
{
	bool xonxoff = device->settings->flow == SERIAL_FLOW_XONXOFF;
	size_t kept = 0;

	for (size_t i = 0; i < len; i++) {
		enum tty_byte kind = tty_unmark(&device->mark, data[i]);

		if (kind == TTY_BYTE_MARK)
			continue;
		if (kind == TTY_BYTE_DAMAGED) {
			device->ops->received(data, kept, device->arg);
			kept = 0;
			note_damage(device);
		} else if (xonxoff && (data[i] == SERIAL_XON || data[i] == SERIAL_XOFF)) {
			device->xoff = data[i] == SERIAL_XOFF;
		} else {
			data[kept++] = data[i];
		}
	}
	device->ops->received(data, kept, device->arg);
}

static void readable(void *arg)
{
	struct device *device = arg;
	uint8_t data[READ_MAX];
	size_t len = port_read(device->port, data, sizeof(data));
	unsigned int overruns;

	if (!len)
		return;
	overruns = port_overruns(device->port);
	if (overruns != device->overruns) {
		log_error(device->section, "the port overran: input was lost before it was read");
		device->section->counters[SERIAL_BAD_CHARACTERS] += overruns - device->overruns;
		device->overruns = overruns;
	}
	take_input(device, data, len);
	device_output_push(device);
}

/* A plain port has no block check, so it matters if its driver lets damaged characters pass. */
static void report_limits(struct device *device)
{
	struct bsc_params params = device->settings->port.line.params;

	params.bcc = BSC_BCC_NONE;
	port_report_limits(device->section, device->settings->port.line.port.tty,
			   port_limits(device->port) & ~BSC_LIMIT_NO_FLUSH, &params);
}

static void opened(void *arg)
{
	struct device *device = arg;
	const struct line_settings *port = &device->settings->port.line;
	bool half = port->params.duplex == BSC_DUPLEX_HALF;

	if ((half || device->settings->flow == SERIAL_FLOW_DTRDSR) &&
	    tty_lacks_modem(port_modem_get(device->port, TIOCM_DSR))) {
		fault_set(&device->no_modem, device->section, "%s needs modem lines; %s has none",
			  half ? "serial_duplex = half" : "serial_flow = dtrdsr", port->port.tty);
		return;
	}
	report_limits(device);
	device->up = true;
	device->mark = 0;
	device->overruns = port_overruns(device->port);
	port_watch(device->port);
	device_output_opened(device);
	device->ops->changed(device->arg);
}

static void let_go(struct device *device)
{
	device->up = false;
	timer_stop(&device->timer);
	timer_stop(&device->recovery);
	fault_clear(&device->no_modem);
	trouble_clear(&device->stalled);
	device_cancel(device);
	if (evbuffer_get_length(device->reports))
		log_error(device->section, "%zu reports were not sent: the port has closed",
			  evbuffer_get_length(device->reports));
	buffer_clear(device->reports);
}

static void closed(void *arg)
{
	struct device *device = arg;

	let_go(device);
	device->ops->changed(device->arg);
}

void device_start(struct device *device, struct section *section,
		  const struct serial_settings *settings)
{
	static const struct port_ops ops = { opened, closed, readable };

	device->section = section;
	device->settings = settings;
	device->text = must(evbuffer_new());
	device->reports = must(evbuffer_new());
	device_output_init(device);
	device->port = port_new(section, &settings->port.line.port, &ops, device);
	port_mark_errors(device->port);
}

void device_stop(struct device *device)
{
	let_go(device);
	port_free(device->port);
	evbuffer_free(device->text);
	evbuffer_free(device->reports);
}
