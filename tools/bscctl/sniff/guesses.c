// SPDX-License-Identifier: GPL-2.0
#include "lib/alloc.h"
#include "sniff/guesses.h"

/* A score is roughly the number of bits of evidence for a guess. It never falls below 0. */
#define RECOGNISED_SCORE	12
/* A guess is dropped when it is this far behind the leader. */
#define HOPELESS_SCORE		200
#define NOISE_BYTE_COST		4
#define NOISE_BYTES_CHARGED	4
/* Until the link is recognised, frames are held back for this long. */
#define DOUBT_US		1000000

/**
 * struct guess - one guess at the link's settings
 * @next: the next in the list
 * @params: the settings
 * @framers: a framer for each side
 * @previous: the type of each side's latest frame
 * @score: how well the guess explains the bytes
 * @held: the frames that it has found since some were last shown
 * @held_count: their number
 */
struct guess {
	struct guess *next;
	struct bsc_params params;
	struct framer framers[SIDES];
	enum bisync_frame_type previous[SIDES];
	s64 score;
	struct frame_queue held;
	size_t held_count;
};

static int check_evidence(const struct bsc_params *params)
{
	if (params->protocol == BSC_PROTOCOL_SECS1)
		return 24;
	return params->bcc == BSC_BCC_NONE ? 2 : params->bcc == BSC_BCC_LRC ? 6 : 16;
}

static int evidence(const struct guess *guess, const struct sniffed_frame *frame)
{
	const struct bsc_params *params = &guess->params;
	bool is_block = frame->type == BISYNC_FRAME_BLOCK;
	int check = is_block ? check_evidence(params) : 0;

	if (frame->type == BISYNC_FRAME_NOISE)
		return -NOISE_BYTE_COST * min_t(int, frame->len, NOISE_BYTES_CHARGED);
	if (frame->type == BISYNC_FRAME_BAD_BLOCK)
		return 0;
	/* A frame that lies on byte boundaries is no evidence of a stream of bits. */
	if (params->framing == BSC_FRAMING_BITS && !frame->unaligned)
		return 0;
	if (params->framing != BSC_FRAMING_BARE)
		return check + 4;
	/* With no SYN in front, a handshake could be any text, all the more if it repeats. */
	if (is_block || frame->text_len || frame->type == guess->previous[frame->side])
		return check;
	return frame->len;
}

static void hold(struct framer *framer, struct sniffed_frame *frame)
{
	struct guess *guess = container_of(framer->params, struct guess, params);

	guess->score = max_t(s64, guess->score + evidence(guess, frame), 0);
	guess->previous[frame->side] = frame->type;
	STAILQ_INSERT_TAIL(&guess->held, frame, link);
	guess->held_count++;
}

static void drop_held(struct guess *guess)
{
	struct sniffed_frame *frame;

	while ((frame = STAILQ_FIRST(&guess->held))) {
		STAILQ_REMOVE_HEAD(&guess->held, link);
		free(frame);
	}
	guess->held_count = 0;
}

/* Adds a guess at *@end, and returns the new end of the list. */
static struct guess **add_guess(struct guess **end, const struct bsc_params *params)
{
	struct guess *guess = zalloc(sizeof(*guess));

	guess->params = *params;
	STAILQ_INIT(&guess->held);
	for (int side = 0; side < SIDES; side++)
		framer_init(&guess->framers[side], &guess->params, side, hold);
	*end = guess;
	return &guess->next;
}

static void remove_guess(struct guess **place)
{
	struct guess *guess = *place;

	*place = guess->next;
	drop_held(guess);
	for (int side = 0; side < SIDES; side++)
		framer_release(&guess->framers[side]);
	free(guess);
}

static struct guess **add_every_check(struct guess **end, struct bsc_params *params)
{
	for (params->bcc = BSC_BCC_CRC16; params->bcc <= BSC_BCC_NONE; params->bcc++) {
		params->count_dle_stx = BSC_ON;
		end = add_guess(end, params);
		params->count_dle_stx = BSC_OFF;
		if (params->bcc != BSC_BCC_NONE)
			end = add_guess(end, params);
	}
	return end;
}

void guesses_init(struct guesses *guesses)
{
	static const u8 framings[] = { BSC_FRAMING_OCTETS, BSC_FRAMING_BARE, BSC_FRAMING_BITS };
	static const u8 codes[][2] = {
		{ BSC_CODE_EBCDIC, BSC_VRC_NONE }, { BSC_CODE_ASCII, BSC_VRC_NONE },
		{ BSC_CODE_ASCII, BSC_VRC_ODD }, { BSC_CODE_ASCII, BSC_VRC_EVEN },
	};
	struct bsc_params params;
	struct guess **end;

	bsc_params_init(&params);
	params.protocol = BSC_PROTOCOL_SECS1;
	params.framing = BSC_FRAMING_BARE;
	end = add_guess(&guesses->all, &params);
	guesses->leader = guesses->all;
	guesses->recognised = false;

	params.protocol = BSC_PROTOCOL_BISYNC;
	params.max_receive = SNIFFED_TEXT_MAX;
	for (size_t i = 0; i < ARRAY_SIZE(framings); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(codes); j++) {
			params.framing = framings[i];
			params.code = codes[j][0];
			params.vrc = codes[j][1];
			end = add_every_check(end, &params);
		}
	}
}

void guesses_release(struct guesses *guesses)
{
	while (guesses->all)
		remove_guess(&guesses->all);
}

void guesses_put(struct guesses *guesses, int side, u8 byte, bool damaged, u64 time)
{
	for (struct guess *guess = guesses->all; guess; guess = guess->next)
		framer_put(&guess->framers[side], byte, damaged, time);
}

static bool differ_only_in_check(const struct bsc_params *a, const struct bsc_params *b)
{
	return a->protocol == b->protocol && a->framing == b->framing && a->code == b->code &&
	       a->vrc == b->vrc;
}

/*
 * Noise can bring every score back to 0. So once the link is recognised, a tie does not unseat the
 * leader, and another protocol, code or framing needs strong evidence.
 */
static bool unseats(const struct guess *rival, const struct guess *leader)
{
	return rival->score > leader->score &&
	       (rival->score >= RECOGNISED_SCORE ||
		differ_only_in_check(&rival->params, &leader->params));
}

/* Of the guesses with the best score, the first in the list is chosen. */
static void choose_leader(struct guesses *guesses)
{
	struct guess *best = guesses->all;

	for (struct guess *guess = best->next; guess; guess = guess->next)
		if (guess->score > best->score)
			best = guess;
	if (guesses->recognised ? unseats(best, guesses->leader) : best->score > 0)
		guesses->leader = best;
	guesses->recognised |= best->score >= RECOGNISED_SCORE;

	for (struct guess **place = &guesses->all; *place;) {
		if ((*place)->score + HOPELESS_SCORE < best->score)
			remove_guess(place);
		else
			place = &(*place)->next;
	}
}

/*
 * A block ends sooner under a shorter block check. So the leader's frames are held back while a
 * guess with another check is still inside a block, which may yet put that guess in the lead.
 */
static bool must_wait(const struct guesses *guesses, u64 now)
{
	const struct guess *leader = guesses->leader;
	const struct sniffed_frame *oldest = STAILQ_FIRST(&leader->held);
	bool wait = !oldest || (!guesses->recognised && now - oldest->time < DOUBT_US);

	/* Under too short a check, the rest of the real one is noise that has yet to be scored. */
	if (leader->params.bcc == BSC_BCC_LRC || leader->params.bcc == BSC_BCC_NONE)
		wait |= leader->framers[0].noise_len || leader->framers[1].noise_len;
	for (const struct guess *guess = guesses->all; guess; guess = guess->next) {
		if (guess->held_count >= HELD_FRAMES_MAX)
			return false;
		if (guess != leader && differ_only_in_check(&guess->params, &leader->params))
			wait |= framer_in_block(&guess->framers[0]) ||
				framer_in_block(&guess->framers[1]);
	}
	return wait;
}

void guesses_settle(struct guesses *guesses, u64 now, u64 noise_gap, struct frame_queue *out)
{
	for (struct guess *guess = guesses->all; guess; guess = guess->next)
		for (int side = 0; side < SIDES; side++)
			framer_expire(&guess->framers[side], now, noise_gap);
	choose_leader(guesses);
	if (must_wait(guesses, now))
		return;
	STAILQ_CONCAT(out, &guesses->leader->held);
	for (struct guess *guess = guesses->all; guess; guess = guess->next)
		drop_held(guess);
}

u64 guesses_horizon(const struct guesses *guesses)
{
	const struct guess *leader = guesses->leader;
	const struct sniffed_frame *frame;
	u64 horizon = U64_MAX;

	STAILQ_FOREACH(frame, &leader->held, link)
		horizon = min(horizon, frame->time);
	for (int side = 0; side < SIDES; side++)
		horizon = min(horizon, framer_horizon(&leader->framers[side]));
	return horizon;
}

const struct bsc_params *guesses_best(const struct guesses *guesses)
{
	return &guesses->leader->params;
}
