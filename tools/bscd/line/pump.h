/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A bisync line, or one station of it, with the socket that serves it.
 *
 * Every block of text awaits the owner's verdict. So nothing that the far end
 * believes delivered ever waits in the socket, and an owner with no room slows
 * the line down, with WACK, just by putting its verdict off.
 */
#ifndef BSCD_CHANNEL_H
#define BSCD_CHANNEL_H

#include "../../../net/bsc/bisync/parser.h"
#include "line/bisync_text.h"
#include "line/line.h"

#define CHANNEL_PENDING_MAX 32	/* messages in the socket, which also bounds their bytes */

struct station_address {
	bool given;
	uint16_t value;
};

struct channel_settings {
	struct line_settings line;
	struct station_address station, select;
};

/* For KEY_GROUP(), into a struct channel_settings: line_keys, station and select. */
extern const struct key_group channel_keys;

/* For the service's check: whether the station suits the line, and is nobody else's. */
void channel_check(struct config_check *check, const char *prefix,
		   struct channel_settings *settings, bool raw);
/* Whether PREFIXtext, or line_text with no prefix, can travel among the line's controls. */
void channel_check_text(struct config_check *check, const char *prefix,
			const struct channel_settings *settings, enum text_code text);

/**
 * struct channel_ops - called from the loop, never from inside a call below
 * @changed: the channel has come up or gone down; see channel_up()
 * @record: a block, which awaits channel_confirm(); or a pass-through frame
 * @event: BID, EOT, DISC, ABANDONED or FAILED. Optional.
 * @outcome: of the oldest pending message: 0 or an errno
 * @unsent: in place of @outcome, if the line went down before that message started.
 *	Optional: for an owner that will send it again, so it does not count as failed.
 */
struct channel_ops {
	void (*changed)(void *arg);
	void (*record)(const struct afbsc_record *record, const uint8_t *data, void *arg);
	void (*event)(const struct bsc_event *event, void *arg);
	void (*outcome)(int err, void *arg);
	void (*unsent)(void *arg);
};

/**
 * struct channel - the owner sets the fields down to @failed, and may read the next three
 * @ops: its callbacks
 * @arg: their argument
 * @raw: pass-through
 * @stop_on_failure: a message that fails takes the later ones with it
 * @sent: counts messages that were acknowledged
 * @failed: counts the others
 * @line: the line
 * @pending: messages with no outcome yet
 * @confirming: a block awaits its verdict
 */
struct channel {
	const struct channel_ops *ops;
	void *arg;
	bool raw, stop_on_failure;
	uint64_t *sent, *failed;

	struct line *line;
	unsigned int pending;
	bool confirming;

	const struct channel_settings *settings;
	int fd;
	struct event ready;
	enum bsc_gate gate;
	uint32_t ticket;
	unsigned int aborts;
	struct fault silent;
};

/* The gate starts closed. @settings must outlive the channel. */
void channel_start(struct channel *channel, struct section *section,
		   const struct channel_settings *settings);
void channel_stop(struct channel *channel);

bool channel_up(const struct channel *channel);
/* If not, and the channel is up, an outcome is on its way. */
bool channel_has_room(const struct channel *channel);
/* Whether the lack of room is the line's slowness, and not just an outcome that is unread. */
bool channel_is_full(const struct channel *channel);
/* Returns 0 or an errno. @text may be NULL. */
int channel_send(struct channel *channel, const void *data, size_t len,
		 const struct afbsc_text *text);
/* The same with the first @len bytes of @data, which stay there. */
int channel_send_buffer(struct channel *channel, struct evbuffer *data, size_t len,
			const struct afbsc_text *text);
/* Whether a send that gave @err is the owner's to repeat, as after @unsent */
bool channel_gives_back(const struct channel *channel, int err);
/* Says why a message failed, and what to do about it. */
const char *channel_error(const struct channel *channel, int err);

/* Answers the waiting block, if any. Returns false if the line had stopped waiting. */
bool channel_confirm(struct channel *channel, bool accept);
/* Makes the next acknowledgement an RVI. */
void channel_interrupt(struct channel *channel);
/* Cheap to repeat, and kept while the channel is down. */
void channel_gate(struct channel *channel, enum bsc_gate gate);
/* Closes the gate and ends every transfer, either way. No callback speaks of them again. */
void channel_abort(struct channel *channel);

/* How to send text from @converter: transparent text would not be converted back. */
struct afbsc_text channel_text(const struct channel *channel,
			       const struct text_converter *converter);

/* Of a frame that a pass-through channel received: its type, its id's length, and whether ETX. */
struct bisync_frame channel_frame(const struct channel *channel, const uint8_t *data, size_t len);
/* Writes a control sequence in the line's code, and returns its length. */
size_t channel_spell(const struct channel *channel, enum bisync_frame_type type, u8 sequence[2]);
/* Sends one on a pass-through channel, if there is room. */
void channel_say(struct channel *channel, enum bisync_frame_type type);

#endif
