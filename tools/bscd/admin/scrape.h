/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scrape makes the text of the metrics without holding up the loop. A job reads the lines from
 * the kernel, a census notes the sections, a modem survey adds what the diagnosis needs, and
 * another job diagnoses and writes it all.
 */
#ifndef BSCD_SCRAPE_H
#define BSCD_SCRAPE_H

#include <event2/buffer.h>

/* With MODEM_SURVEY_MS, this stays within the 10 s that Prometheus allows a scrape by default. */
#define SCRAPE_LINES_MS	7000
/* While this many scrapes are under way, a further one fails. */
#define SCRAPES_MAX	4

/* If @text is NULL, @err is the negative errno that kept the lines from being read. */
typedef void scrape_done_fn(struct evbuffer *text, int err, void *arg);

/* @done is called once, from the loop. The scrape and its text are freed afterwards. */
struct scrape *scrape_start(scrape_done_fn *done, void *arg);
/* Keeps @done from being called. @scrape may be NULL. */
void scrape_cancel(struct scrape *scrape);

#endif
