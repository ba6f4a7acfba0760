// SPDX-License-Identifier: GPL-2.0
/*
 * These are the bisync engine's entry points. They hand each frame and request to the right
 * part.
 */

#include "bisync.h"

static struct bisync *to_bisync(struct bsc_engine *engine)
{
	return container_of(engine, struct bisync, engine);
}

static bool bisync_is_raw(const struct bisync *b)
{
	return b->mode == &bisync_passthrough_mode;
}

static void bisync_set_mode(struct bisync *b, bool raw)
{
	static const struct bisync_mode *const modes[] = {
		[BSC_MODE_CONTENTION] = &bisync_contention_mode,
		[BSC_MODE_CONTROL] = &bisync_control_mode,
		[BSC_MODE_TRIBUTARY] = &bisync_tributary_mode,
	};

	b->mode = raw ? &bisync_passthrough_mode : modes[b->engine.params->mode];
	/* Drop a frame that has begun, since the parser has stored it in the old mode's form. */
	if (bisync_parser_in_frame(&b->input.parser))
		bisync_input_bad_character(b);
	b->input.parser.verbatim = raw;
	b->input.parser.no_soh_enq = !raw;
}

static void bisync_count_frame(struct bisync *b, enum bisync_frame_type type)
{
	if (type == BISYNC_FRAME_NAK)
		bisync_count(b, BSC_COUNT_NAKS_RECEIVED);
	else if (type == BISYNC_FRAME_WACK)
		bisync_count(b, BSC_COUNT_WACKS_RECEIVED);
	else if (type == BISYNC_FRAME_RVI)
		bisync_count(b, BSC_COUNT_RVIS_RECEIVED);
	else if (type == BISYNC_FRAME_TTD)
		bisync_count(b, BSC_COUNT_TTDS_RECEIVED);
}

/*
 * Acts on any frame but noise. A damaged frame is passed in only once the line is quiet,
 * and only its type is set.
 */
void bisync_hear(struct bisync *b, const struct bisync_frame *frame)
{
	struct bsc_station *station = b->mode->addressee ? b->mode->addressee(b) : b->station;

	bisync_count_frame(b, frame->type);
	if (b->mode->overhear)
		b->mode->overhear(b, frame);

	if (b->state == BISYNC_SENDING)
		bisync_transmit_hear(b, frame);
	else if (b->state == BISYNC_RECEIVING)
		bisync_receive_hear(b, frame);
	else
		b->mode->hear(b, frame);

	if (frame->type == BISYNC_FRAME_DISC && station)
		bisync_event(b, station, BSC_EVENT_DISC, 0);
}

/* Ends whatever the line is doing for the station, and returns whether to tell the far end. */
static bool bisync_cancel(struct bisync *b, struct bsc_station *station, int err)
{
	enum bisync_state state = b->state;

	if (bisync_is_raw(b))
		bisync_passthrough_end(b, err);
	if (b->station != station)
		return false;

	if (state == BISYNC_SENDING)
		bisync_transmit_fail(b, err, true);
	else if (state == BISYNC_RECEIVING)
		bisync_receive_fail(b, err);
	else if (state == BISYNC_POLLING)
		bisync_start_enq_guard(b);
	bisync_enter(b, BISYNC_IDLE, NULL);

	if (b->mode->cancelled)
		b->mode->cancelled(b);
	return true;
}

static void bisync_start(struct bsc_engine *engine)
{
	struct bisync *b = to_bisync(engine);

	bisync_input_start(b);
	bisync_encoder_init(&b->encoder, engine->params);
	b->multipoint.listening = true;
	bisync_set_mode(b, false);
}

static void bisync_stop(struct bsc_engine *engine)
{
	struct bisync *b = to_bisync(engine);

	bisync_parser_release(&b->input.parser);
	bisync_buffer_release(&b->encoder.frame);
}

static int bisync_attach(struct bsc_engine *engine, struct bsc_station *station)
{
	struct bisync *b = to_bisync(engine);
	struct bisync_station *own;

	if (!station->raw && bsc_mode_is_multipoint(engine->params->mode)) {
		int err = bisync_station_address(b, station);

		if (err)
			return err;
	}
	own = kzalloc(sizeof(*own), GFP_KERNEL);
	if (!own)
		return -ENOMEM;
	station->engine_data = own;
	if (station->raw)
		bisync_set_mode(b, true);
	return 0;
}

static void bisync_detach(struct bsc_engine *engine, struct bsc_station *station, int err)
{
	struct bisync *b = to_bisync(engine);

	if (bisync_cancel(b, station, err))
		bisync_say_abort(b);
	if (b->multipoint.put_off == station)
		b->multipoint.put_off = NULL;
	b->contention.pausing = false;
	if (station->raw)
		bisync_set_mode(b, false);
	kfree(station->engine_data);
	station->engine_data = NULL;
}

static void bisync_receive(struct bsc_engine *engine, const u8 *data, size_t len)
{
	bisync_input_receive(to_bisync(engine), data, len);
}

static void bisync_bad_character(struct bsc_engine *engine)
{
	bisync_input_bad_character(to_bisync(engine));
}

static void bisync_carrier_rose(struct bsc_engine *engine)
{
	bisync_input_flush(to_bisync(engine));
}

/*
 * Fails the message that the port would not send. A reply or a poll that was not sent needs
 * no action: the timers recover from it as from any loss on the line.
 */
static void bisync_stalled(struct bsc_engine *engine)
{
	struct bisync *b = to_bisync(engine);

	if (bisync_is_raw(b)) {
		bisync_passthrough_end(b, -ETIMEDOUT);
	} else if (b->state == BISYNC_SENDING) {
		bisync_transmit_fail(b, -ETIMEDOUT, true);
	} else if (b->state == BISYNC_BIDDING) {
		bisync_fail_unsent(b, b->station, -ETIMEDOUT);
		bisync_enter(b, BISYNC_IDLE, NULL);
	}
}

static int bisync_request(struct bsc_engine *engine, struct bsc_station *station,
			  enum bsc_request request)
{
	bool point_to_point = !bsc_mode_is_multipoint(engine->params->mode);
	struct bisync *b = to_bisync(engine);

	switch (request) {
	case BSC_REQUEST_INTERRUPT:
		if (station->raw)
			return -EOPNOTSUPP;
		bisync_station(station)->interrupt = true;
		return 0;
	case BSC_REQUEST_DISCONNECT:
		if (!point_to_point)
			return -EOPNOTSUPP;
		bisync_cancel(b, station, -ECANCELED);
		b->owes_abort = false;
		bisync_say(b, BISYNC_FRAME_DISC);
		return 0;
	case BSC_REQUEST_ABORT:
		if (bisync_cancel(b, station, -ECANCELED) ||
		    (point_to_point && b->owes_abort && bisync_enq_guard_active(b)))
			bisync_say_abort(b);
		return 0;
	default:
		return -EOPNOTSUPP;
	}
}

static u64 bisync_run_procedure(struct bisync *b)
{
	/* The next message must not inherit the tries of one that was withdrawn. */
	if (b->state == BISYNC_BIDDING && !b->engine.host->pending(b->station)) {
		struct bisync_attempts *attempts = &bisync_station(b->station)->attempts;

		*attempts = (struct bisync_attempts){ .unanswered = attempts->unanswered };
	}
	if (b->state == BISYNC_SENDING)
		return bisync_transmit_run(b);
	return b->state == BISYNC_RECEIVING ? bisync_receive_run(b) : b->mode->run(b);
}

static u64 bisync_run(struct bsc_engine *engine)
{
	struct bisync *b = to_bisync(engine);
	u64 deadline;

	do {
		deadline = bisync_input_run(b);
		if (deadline != BISYNC_AGAIN) {
			u64 procedure = bisync_run_procedure(b);

			deadline = min(deadline, procedure);
		}
	} while (deadline <= engine->now);

	/* The buffers are reused from block to block, but an idle line frees them. */
	if (b->state == BISYNC_IDLE) {
		bisync_buffer_release(&b->encoder.frame);
		if (!bisync_parser_in_frame(&b->input.parser))
			bisync_parser_release(&b->input.parser);
	}
	return deadline;
}

static enum bsc_line_state bisync_state(const struct bsc_engine *engine)
{
	const struct bisync *b = container_of(engine, const struct bisync, engine);

	switch (b->state) {
	case BISYNC_IDLE:
		return b->contention.pausing ? BSC_LINE_BIDDING : BSC_LINE_IDLE;
	case BISYNC_BIDDING:
	case BISYNC_POLLING:
		return BSC_LINE_BIDDING;
	case BISYNC_SENDING:
		return BSC_LINE_SENDING;
	default:
		return BSC_LINE_RECEIVING;
	}
}

const struct bsc_engine_ops bsc_bisync_ops = {
	.size		= sizeof(struct bisync),
	.check		= bisync_check,
	.start		= bisync_start,
	.stop		= bisync_stop,
	.attach		= bisync_attach,
	.detach		= bisync_detach,
	.receive	= bisync_receive,
	.bad_character	= bisync_bad_character,
	.carrier_rose	= bisync_carrier_rose,
	.stalled	= bisync_stalled,
	.request	= bisync_request,
	.run		= bisync_run,
	.state		= bisync_state,
};
