/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Standard error, written by a thread: a stopped terminal or a full pipe costs
 * log lines, which are counted, and never holds up a line.
 */
#ifndef BSCD_LOG_WRITER_H
#define BSCD_LOG_WRITER_H

#define LOG_BACKLOG_MAX (256 * 1024)

/* @priority is one of syslog's, such as LOG_ERR. */
void log_writer_put(int priority, const char *name, const char *text);
/* Waits up to a second for the backlog to be written. */
void log_writer_flush(void);

#endif
