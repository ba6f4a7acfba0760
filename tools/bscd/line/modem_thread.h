/* SPDX-License-Identifier: GPL-2.0 */
/*
 * On a USB adapter, reading or setting a modem line is a bus transfer, which can hang for seconds.
 * So each tty's modem calls are made by a thread of its own, which starts with the first call.
 *
 * The caller gives the thread MODEM_PROMPT_MS to answer, so that a sound port gives a reading of
 * this very moment. A port that misses that time is not waited for again until it has been prompt.
 * Meanwhile changes are queued, and a read gives the latest answer. A change that fails is tried
 * again every MODEM_RETRY_MS, until it works or is undone.
 */
#ifndef BSCD_MODEM_THREAD_H
#define BSCD_MODEM_THREAD_H

#include <linux/serial.h>
#include <stdbool.h>
#include <stdint.h>

#define MODEM_PROMPT_MS	20
#define MODEM_RETRY_MS	100
/* An answer stands for the present for this long. */
#define MODEM_RECENT_MS	250
/* A port that has not answered for this long has hung. */
#define MODEM_HUNG_MS	1000

/**
 * struct modem_reading - the modem lines at one moment
 * @lines: the TIOCM_ bits that are high
 * @counts: the driver's counts of their changes at that moment; all 0 if it keeps none
 * @began_at: the loop_now() at which the driver was asked
 * @failed: the outputs that are not as we want them, because changing them has failed
 * @write_err: the negative errno of that failure
 */
struct modem_reading {
	int lines;
	struct serial_icounter_struct counts;
	uint64_t began_at;
	int failed, write_err;
};

/* @fd stays the caller's, and must stay open until modem_thread_free() has returned. */
struct modem_thread *modem_thread_new(int fd);
/*
 * The thread first calls @open_tty, which returns a descriptor or a negative errno, and closes that
 * descriptor when it ends. A failure to open is the result of every later call.
 */
struct modem_thread *modem_thread_open(int (*open_tty)(void *arg), void *arg);

/*
 * Fills @reading with the latest one, and asks for another. Without @wait, the thread gets no time
 * to answer, which suits a caller that polls. Returns 0 or a negative errno: the driver's, -EAGAIN
 * if the reading is old or from before the last change, or -ETIMEDOUT if the port has hung.
 */
int modem_thread_read(struct modem_thread *modem, bool wait, struct modem_reading *reading);
/* Drops the outputs @down, and then raises @up. Returns 0 if that is done or queued. */
int modem_thread_write(struct modem_thread *modem, int up, int down);

/* Tells the thread to make the queued changes and end. Returns whether it has, promptly. */
bool modem_thread_stop(struct modem_thread *modem);
/* Does the same, but sleeps until the thread has ended. Any thread may call it, also with NULL. */
void modem_thread_free(struct modem_thread *modem);

#endif
