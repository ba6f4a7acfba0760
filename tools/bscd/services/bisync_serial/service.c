// SPDX-License-Identifier: GPL-2.0
#include "lib/alloc.h"
#include "serial.h"

struct serial_converter {
	const struct serial_mode *mode;
	void *instance;
};

static const struct counter counters[SERIAL_COUNTERS + 1] = {
	[SERIAL_MESSAGES_TO_LINE] = { "messages_to_line", "Messages delivered on the line" },
	[SERIAL_MESSAGES_TO_PORT] = { "messages_to_port", "Messages delivered to the port" },
	[SERIAL_FAILED_TO_LINE] = { "failed_to_line", "Messages that the line did not deliver" },
	[SERIAL_FAILED_TO_PORT] = { "failed_to_port", "Messages that did not reach the port" },
	[SERIAL_BYTES_FROM_PORT] = { "bytes_from_port", "Bytes of packets read from the port" },
	[SERIAL_BYTES_TO_PORT] = { "bytes_to_port", "Bytes of text written to the port" },
	[SERIAL_LOST_BYTES] = { "lost_bytes", "Bytes of packets that were damaged or had no room" },
	[SERIAL_CLEARED_BYTES] = { "cleared_bytes", "Bytes that cd_clear discarded" },
	[SERIAL_BAD_CHARACTERS] = { "bad_characters", "Parity, framing and overrun errors" },
	[SERIAL_FLOW_STOPS] = { "flow_stops", "Times that the device was told to stop" },
	[SERIAL_SUBSTITUTIONS] = { "substitutions", "Characters that became SUB" },
};

static void *start(struct section *section, const void *settings)
{
	struct serial_converter *serial = zalloc(sizeof(*serial));

	serial->mode = serial_has_procedure(settings) ? &serial_relay_mode : &serial_packets_mode;
	serial->instance = serial->mode->start(section, settings);
	return serial;
}

static void stop(void *instance)
{
	struct serial_converter *serial = instance;

	serial->mode->stop(serial->instance);
	free(serial);
}

static void status(void *instance, struct service_status *status)
{
	const struct serial_converter *serial = instance;

	serial->mode->status(serial->instance, status);
}

const struct service serial_service = {
	.schema = {
		.name = "serial",
		.keys = serial_keys,
		.settings_size = sizeof(struct serial_settings),
		.check = serial_check,
	},
	.counters = counters,
	.start = start,
	.stop = stop,
	.status = status,
};
