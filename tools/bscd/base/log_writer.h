/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A thread writes the log to standard error, so that a stopped terminal or a full pipe never holds
 * up traffic. Messages that do not fit its queue are dropped and counted.
 */
#ifndef BSCD_LOG_WRITER_H
#define BSCD_LOG_WRITER_H

#define LOG_BACKLOG_MAX (256 * 1024)

/* @priority is one of syslog's, such as LOG_ERR. */
void log_writer_put(int priority, const char *name, const char *text);
/* Waits up to a second for the backlog to be written. */
void log_writer_flush(void);

#endif
