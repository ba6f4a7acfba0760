/* SPDX-License-Identifier: GPL-2.0 */
/* These functions deal with a line that hears itself. Each needs the line's mutex. */
#ifndef _BSC_ECHO_H
#define _BSC_ECHO_H

#include <linux/list.h>

#define BSC_ECHO_SAMPLE		32

/**
 * struct bsc_echo_watch - looks for an echo while local_echo is off
 * @sample: the first bytes of our latest transmission
 * @len: how many bytes are in @sample; 0 once it is known whether they came back
 * @heard: how many of them have come back
 * @strays: how many other bytes have come among them
 * @until: when it is too late for the rest to be an echo
 * @last_hash: a hash of the last sample that came back
 * @interrupted: something else has arrived since then
 * @run: how many transmissions in a row have come back
 */
struct bsc_echo_watch {
	u8 sample[BSC_ECHO_SAMPLE];
	u8 len;
	u8 heard;
	u8 strays;
	u64 until;
	u32 last_hash;
	bool interrupted;
	u8 run;
};

/**
 * struct bsc_echo - what a line expects to hear of itself
 * @frames: with local_echo on, the frames that have not come back whole, oldest first
 * @count: how many there are
 * @watch: is used with local_echo off
 */
struct bsc_echo {
	struct list_head frames;
	unsigned int count;
	struct bsc_echo_watch watch;
};

void bsc_echo_init(struct bsc_echo *echo);
int bsc_echo_expect(struct bsc_echo *echo, const u8 *data, size_t len);
void bsc_echo_cancel_last(struct bsc_echo *echo);
void bsc_echo_written(struct bsc_echo *echo, const u8 *data, size_t len, u64 sent_at);
void bsc_echo_postpone(struct bsc_echo *echo, u64 sent_at);
size_t bsc_echo_strip(struct bsc_echo *echo, const u8 *data, const u8 *flags, size_t len,
		      bool *damaged);
bool bsc_echo_expire(struct bsc_echo *echo);
u64 bsc_echo_deadline(struct bsc_echo *echo);
void bsc_echo_forget(struct bsc_echo *echo);

#endif /* _BSC_ECHO_H */
