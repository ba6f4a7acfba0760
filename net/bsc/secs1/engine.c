// SPDX-License-Identifier: GPL-2.0
/*
 * This file has the entry points of the SECS-I engine (SEMI E4), and every timer but T4.
 * In each state, these events have these results:
 *
 * IDLE           ENQ: send EOT, to AWAIT_LENGTH; or keep it until there is room.
 *                With a block to send: send ENQ, to AWAIT_EOT. A master that has
 *                ignored the slave first leaves it a turn.
 * AWAIT_EOT      EOT: send the block, to AWAIT_ACK. ENQ: a slave gives way, as
 *                if IDLE. T2: try again.
 * AWAIT_ACK      ACK: to IDLE, or after noise to ACK_PENDING. T2 or any other
 *                character: try again.
 * ACK_PENDING    A short silence: to IDLE. Anything but ENQ: try again.
 * AWAIT_LENGTH   A good length: to IN_BLOCK. A bad one: to AWAIT_QUIET. T2: NAK.
 * IN_BLOCK       Its last byte: ACK or NAK, or to AWAIT_VERDICT; if it is
 *                damaged, to AWAIT_QUIET. T1: NAK.
 * AWAIT_QUIET    T1: NAK. Each T2 of noise costs a waiting message one try.
 * AWAIT_VERDICT  The program's verdict: ACK or NAK. ENQ: as if IDLE. After T2
 *                the line may be used for sending.
 *
 * ACK and NAK lead to IDLE. To try again is to send ENQ, or to fail the message.
 *
 * A handshake character has no check and no number. After noise or a timeout it
 * may be a byte in the tail of a late block, or the answer to an earlier try: the
 * header of S6F12 for device 4 holds EOT and ACK side by side. Acting on such a
 * byte puts the two ends a block apart, and a lost block is then taken for sent.
 * So until the next good block, ENQ, EOT and ACK count only once a short
 * silence has followed them. On a clean line they are answered at once.
 */

#include "secs1.h"

static struct secs1 *to_secs1(struct bsc_engine *engine)
{
	return container_of(engine, struct secs1, engine);
}

/* Returns whether a character between blocks is a handshake in this state. Any other is noise. */
static bool secs1_is_handshake(const struct secs1 *s, u8 character)
{
	if (character == SECS1_ENQ)
		return s->state != SECS1_AWAIT_ACK || bsc_written(&s->engine);
	if (!bsc_written(&s->engine))
		return false;
	if (s->state == SECS1_AWAIT_EOT)
		return character == SECS1_EOT;
	return s->state == SECS1_AWAIT_ACK && (character == SECS1_ACK || character == SECS1_NAK);
}

static void secs1_got_handshake(struct secs1 *s, u8 character)
{
	switch (character) {
	case SECS1_EOT:
		bsc_secs1_got_eot(s);
		break;
	case SECS1_ACK:
		bsc_secs1_got_ack(s);
		break;
	case SECS1_NAK:
		bsc_count(&s->engine, BSC_COUNT_NAKS_RECEIVED);
		bsc_secs1_try_failed(s, -ECOMM);
		break;
	case SECS1_ENQ:
		s->tx.eot_pending = false;
		/* ENQ in place of ACK fails our try, and also counts as the far end's bid. */
		if (s->state == SECS1_AWAIT_ACK)
			bsc_secs1_try_failed(s, -ETIMEDOUT);
		else if (s->state == SECS1_AWAIT_VERDICT)
			secs1_enter(s, SECS1_IDLE);
		bsc_secs1_got_enq(s);
		break;
	}
}

static void secs1_got_noise(struct secs1 *s)
{
	s->noisy = true;
	s->rx.bid_at = BSC_NEVER;
	s->tx.eot_pending = false;
	if (s->state == SECS1_ACK_PENDING ||
	    (s->state == SECS1_AWAIT_ACK && bsc_written(&s->engine)))
		bsc_secs1_try_failed(s, -ETIMEDOUT);
}

/* Takes a handshake character, or a run of noise. Returns how many bytes. */
static size_t secs1_listen_between_blocks(struct secs1 *s, const u8 *data, size_t len)
{
	struct bsc_engine *engine = &s->engine;
	size_t noise = 0;

	len = min_t(size_t, len, SECS1_MAX_FRAME);
	while (noise < len && !secs1_is_handshake(s, data[noise]))
		noise++;
	if (noise) {
		engine->host->heard(engine, data, noise, BSC_TAP_NOISE);
		secs1_got_noise(s);
		return noise;
	}
	engine->host->heard(engine, data, 1, 0);
	secs1_got_handshake(s, data[0]);
	return 1;
}

static bool secs1_expects_block(const struct secs1 *s)
{
	return s->state == SECS1_AWAIT_LENGTH || s->state == SECS1_IN_BLOCK ||
	       s->state == SECS1_AWAIT_QUIET;
}

static void secs1_receive(struct bsc_engine *engine, const u8 *data, size_t len)
{
	struct secs1 *s = to_secs1(engine);
	size_t used;

	for (; len; data += used, len -= used) {
		s->heard_at = engine->now;
		if (s->state == SECS1_AWAIT_LENGTH && *data == SECS1_ENQ && !bsc_written(engine)) {
			/*
			 * Repeats of the ENQ have piled up in some buffer. One EOT answers
			 * them all.
			 */
			engine->host->heard(engine, data, 1, 0);
			used = 1;
		} else if (secs1_expects_block(s)) {
			used = bsc_secs1_gather(s, data, len);
		} else {
			used = secs1_listen_between_blocks(s, data, len);
		}
	}
}

static void secs1_bad_character(struct bsc_engine *engine)
{
	struct secs1 *s = to_secs1(engine);

	s->heard_at = engine->now;
	if (!secs1_expects_block(s))
		secs1_got_noise(s);
	else if (s->state != SECS1_AWAIT_QUIET)
		bsc_secs1_fail_block(s, BSC_TAP_BAD_CHARACTER);
}

static void secs1_stalled(struct bsc_engine *engine)
{
	struct secs1 *s = to_secs1(engine);

	if (s->state == SECS1_AWAIT_EOT || s->state == SECS1_AWAIT_ACK)
		bsc_secs1_try_failed(s, -ETIMEDOUT);
	else if (s->state == SECS1_AWAIT_LENGTH)
		secs1_enter(s, SECS1_IDLE);
}

/* Returns when the timer of the present state runs out. */
static u64 secs1_deadline(const struct secs1 *s)
{
	const struct bsc_engine *engine = &s->engine;
	const struct bsc_params *params = engine->params;

	switch (s->state) {
	case SECS1_IDLE:
		return s->tx.turn_end > engine->now && bsc_secs1_wants_to_send(s) ?
		       s->tx.turn_end : BSC_NEVER;
	case SECS1_ACK_PENDING:
		/* Only a pty can bring a true ACK before the block has left. */
		return min(secs1_settled_at(s, max(s->entered_at, engine->tx_end)),
			   bsc_after(s->entered_at, min(params->t1, params->t2 / 2)));
	case SECS1_IN_BLOCK:
		return bsc_after(s->heard_at, params->t1);
	case SECS1_AWAIT_QUIET:
		if (s->heard_at >= bsc_after(s->entered_at, params->t2))
			return s->heard_at;
		return bsc_after(s->heard_at, params->t1);
	case SECS1_AWAIT_VERDICT:
		if (!bsc_secs1_wants_to_send(s))
			return BSC_NEVER;
		return bsc_after(s->entered_at, params->t2);
	default:
		return bsc_after(engine->tx_end, params->t2);
	}
}

static void secs1_time_out(struct secs1 *s)
{
	struct bsc_engine *engine = &s->engine;

	switch (s->state) {
	case SECS1_AWAIT_EOT:
	case SECS1_AWAIT_ACK:
		bsc_count(engine, BSC_COUNT_T2_TIMEOUTS);
		bsc_secs1_try_failed(s, -ETIMEDOUT);
		break;
	case SECS1_ACK_PENDING:
		bsc_secs1_block_sent(s);
		break;
	case SECS1_AWAIT_LENGTH:
		bsc_count(engine, BSC_COUNT_T2_TIMEOUTS);
		bsc_secs1_give_up_block(s);
		break;
	case SECS1_IN_BLOCK:
		bsc_count(engine, BSC_COUNT_T1_TIMEOUTS);
		bsc_secs1_give_up_block(s);
		break;
	case SECS1_AWAIT_QUIET:
		if (engine->now >= bsc_after(s->heard_at, engine->params->t1)) {
			bsc_secs1_give_up_block(s);
		} else {
			secs1_enter(s, SECS1_AWAIT_QUIET);
			bsc_secs1_line_jammed(s);
		}
		break;
	default:
		secs1_enter(s, SECS1_IDLE);
	}
}

static void secs1_answer_verdict(struct secs1 *s)
{
	bool waiting = s->state == SECS1_AWAIT_VERDICT;
	enum secs1_answer answer = bsc_secs1_take_verdict(s, waiting);

	if (waiting && answer != SECS1_ANSWER_LATER)
		bsc_secs1_answer(s, answer);
}

/* Acts on an EOT or ENQ that had to wait. If it still needs more silence, returns until when. */
static u64 secs1_resume_handshake(struct secs1 *s)
{
	bool eot = s->state == SECS1_AWAIT_EOT && s->tx.eot_pending;
	u64 settled_at;

	if (!eot && s->rx.bid_at == BSC_NEVER)
		return BSC_NEVER;
	settled_at = secs1_settled_at(s, s->heard_at);
	if (s->noisy && settled_at > s->engine.now)
		return settled_at;

	if (eot)
		bsc_secs1_send_block(s);
	else
		bsc_secs1_serve_bid(s);
	return BSC_NEVER;
}

static u64 secs1_run(struct bsc_engine *engine)
{
	struct secs1 *s = to_secs1(engine);
	u64 t4 = bsc_secs1_expire_messages(s);

	secs1_answer_verdict(s);
	for (;;) {
		u64 settled_at = secs1_resume_handshake(s), next;

		if (s->state == SECS1_IDLE && s->tx.turn_end <= engine->now)
			bsc_secs1_bid(s);
		next = secs1_deadline(s);
		if (next > engine->now)
			return min_t(u64, next, min(settled_at, t4));
		secs1_time_out(s);
	}
}

/* Ends the station's transfers. SECS-I has no way to tell the far end. */
static void secs1_cut_short(struct secs1 *s, int err)
{
	secs1_answer_verdict(s);
	bsc_secs1_end_message(s, err);
	bsc_secs1_abandon_messages(s, err);
	secs1_answer_verdict(s);
}

static int secs1_request(struct bsc_engine *engine, struct bsc_station *station,
			 enum bsc_request request)
{
	if (request != BSC_REQUEST_ABORT)
		return -EOPNOTSUPP;
	secs1_cut_short(to_secs1(engine), -ECANCELED);
	return 0;
}

static int secs1_attach(struct bsc_engine *engine, struct bsc_station *station)
{
	to_secs1(engine)->station = station;
	return 0;
}

static void secs1_detach(struct bsc_engine *engine, struct bsc_station *station, int err)
{
	struct secs1 *s = to_secs1(engine);

	secs1_cut_short(s, err);
	s->station = NULL;
}

static void secs1_start(struct bsc_engine *engine)
{
	to_secs1(engine)->rx.bid_at = BSC_NEVER;
}

/* There is nothing to free: secs1_detach() has freed all that was allocated. */
static void secs1_stop(struct bsc_engine *engine)
{
}

static int secs1_check(const struct bsc_params *params, bool raw, struct bsc_message *message)
{
	if (message->len < SECS1_HEADER_LEN || bsc_message_has_text_options(message))
		return -EINVAL;
	return 0;
}

static enum bsc_line_state secs1_state(const struct bsc_engine *engine)
{
	switch (container_of(engine, const struct secs1, engine)->state) {
	case SECS1_IDLE:
		return BSC_LINE_IDLE;
	case SECS1_AWAIT_EOT:
		return BSC_LINE_BIDDING;
	case SECS1_AWAIT_ACK:
	case SECS1_ACK_PENDING:
		return BSC_LINE_SENDING;
	default:
		return BSC_LINE_RECEIVING;
	}
}

const struct bsc_engine_ops bsc_secs1_ops = {
	.size		= sizeof(struct secs1),
	.check		= secs1_check,
	.start		= secs1_start,
	.stop		= secs1_stop,
	.attach		= secs1_attach,
	.detach		= secs1_detach,
	.receive	= secs1_receive,
	.bad_character	= secs1_bad_character,
	.stalled	= secs1_stalled,
	.request	= secs1_request,
	.run		= secs1_run,
	.state		= secs1_state,
};
