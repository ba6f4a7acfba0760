// SPDX-License-Identifier: GPL-2.0
#include "lib/alloc.h"
#include "relay.h"

static void log_failure(struct relay_side *side, const char *why)
{
	const char *kind = side->pump.options.raw ? "frame" : "message";
	struct relay *relay = side->relay;
	char what[64];

	log_error(relay->section, "a %s for the %s failed: %s", kind, side->other->name, why);
	/* A line that is down has a fault of its own. */
	if (!pump_up(&side->pump) || !pump_up(&side->other->pump))
		return;
	snprintf(what, sizeof(what), "%ss for the %s failed", kind, side->other->name);
	streak_add(&side->failing, relay->section,
		   side == &relay->port ? "failing_to_line" : "failing_to_port", what, why);
}

void relay_fail(struct relay_side *side, const char *why)
{
	log_failure(side, why);
	++*side->other->pump.failed;
	buffer_clear(side->text);
}

bool relay_pass(struct relay_side *side, const struct bsc_send_options *text)
{
	struct pump *to = &side->other->pump;
	int err = pump_send_buffer(to, side->text, evbuffer_get_length(side->text), text,
				   side->since);

	buffer_clear(side->text);
	side->relay->section->counters[SERIAL_SUBSTITUTIONS] +=
		text_substitutions(&side->converter);
	if (err)
		log_failure(side, pump_error(to, err));
	return !err;
}

void relay_outcome(const struct pump_outcome *outcome, void *arg)
{
	struct relay_side *side = arg;

	if (outcome->err)
		log_failure(side->other, station_error(&side->pump, outcome->err));
	else if (!side->pump.options.raw)
		streak_end(&side->other->failing);
}

static void start_side(struct relay *relay, struct relay_side *side,
		       const struct serial_settings *settings)
{
	bool line = side == &relay->line, raw = settings->packet == SERIAL_STEPWISE;
	enum text_code texts[] = { serial_port_text(settings), settings->line_text };
	uint64_t *counters = relay->section->counters;

	side->relay = relay;
	side->other = line ? &relay->port : &relay->line;
	side->name = line ? "line" : "port";
	side->text = must(evbuffer_new());
	text_converter_init(&side->converter, texts[line], texts[!line]);
	side->pump = (struct pump){
		.ops = raw ? &relay_stepwise_ops : &relay_batch_ops, .arg = side,
		.only_queues = true,
		.options.raw = raw,
		.sent = &counters[line ? SERIAL_MESSAGES_TO_LINE : SERIAL_MESSAGES_TO_PORT],
		.failed = &counters[line ? SERIAL_FAILED_TO_LINE : SERIAL_FAILED_TO_PORT],
		.max_wait = &settings->max_wait,
	};
	station_start(&side->pump, relay->section, line ? &settings->line : &settings->port);
}

static void *start(struct section *section, const struct serial_settings *settings)
{
	struct relay *relay = zalloc(sizeof(*relay));

	relay->section = section;
	relay->settings = settings;
	relay->turn.due = BISYNC_FRAME_ACK0;
	start_side(relay, &relay->line, settings);
	start_side(relay, &relay->port, settings);
	return relay;
}

static void stop_side(struct relay_side *side)
{
	if (side->pump.pending)
		log_error(side->relay->section, "stopping with %u undelivered for the %s",
			  side->pump.pending, side->name);
	*side->pump.failed += side->pump.pending;
	streak_end(&side->failing);
	answer_watch_clear(&side->answers);
	pump_stop(&side->pump);
	evbuffer_free(side->text);
}

static void stop(void *instance)
{
	struct relay *relay = instance;

	if (relay->line.in_message)
		relay_fail(&relay->line, "stopping");
	if (relay->port.in_message)
		relay_fail(&relay->port, "stopping");
	stop_side(&relay->line);
	stop_side(&relay->port);
	free(relay);
}

static bool is_busy(const struct relay_side *side)
{
	return side->in_message || side->pump.pending;
}

static void status(void *instance, struct service_status *status)
{
	const struct relay *relay = instance;

	status->ready = pump_up(&relay->port.pump);
	if (!status->ready)
		status->state = "waiting";
	else
		status->state = is_busy(&relay->line) || is_busy(&relay->port) ? "busy" : "idle";
}

const struct serial_mode serial_relay_mode = { start, stop, status };
