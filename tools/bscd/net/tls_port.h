/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A TLS port holds the credentials of one listening or connecting port, and the results of its
 * handshakes. It lives as long as the configuration has its TLS keys, through any restart of its
 * section. Its files are read off the loop, and new ones replace the old only if they are good.
 */
#ifndef BSCD_TLS_PORT_H
#define BSCD_TLS_PORT_H

#include "base/loop.h"
#include "net/tls_layer.h"

/* A port that has no credentials tries its files again this often. */
#define TLS_RETRY_MS	2000
/* Files that have not been read after this long are reported. */
#define TLS_READ_MS	5000

/**
 * struct tls_port - one port's TLS; the fields from @reading on are private
 * @next: links it into tls_ports
 * @settings: the settings in force
 * @credentials: NULL until the files have been read once
 * @source: the settings from which @credentials were read
 * @fault: why the files were not taken when they were last read; its key is NULL if they were
 * @troubled_at: the loop_now() at which tls_port_trouble() was last logged, or 0 if it has cleared
 * @peer: the certificate of the latest peer that was verified; all zero before that
 * @failures: how many handshakes have failed, for each reason
 * @last_failure: the latest failure that is worth showing; its text is empty if there is none
 * @failed_at: the loop_now() of @last_failure
 * @reading: the job that reads the files, or NULL
 * @timer: limits the wait for that job, or starts the next
 * @calendar: notices that a certificate has expired while in use
 * @stale: the files are to be read again after that job
 * @wanted: the configuration that is being applied has the port
 */
struct tls_port {
	TAILQ_ENTRY(tls_port) next;
	struct tls_settings settings;
	struct tls_credentials *credentials;
	struct tls_settings source;
	struct tls_file_fault fault;
	uint64_t troubled_at;
	struct tls_certificate peer;
	uint64_t failures[TLS_REASONS];
	struct tls_failure last_failure;
	uint64_t failed_at;

	struct tls_reading *reading;
	struct timer timer, calendar;
	bool stale, wanted;
};

TAILQ_HEAD(tls_port_list, tls_port);
extern struct tls_port_list tls_ports;
extern const char *const tls_reason_names[TLS_REASONS];

/*
 * An update calls these three in turn. The second makes the ports that a validated section names,
 * and has each read its files again. The third frees all the other ports.
 */
void tls_ports_unwant(void);
void tls_ports_want(const struct config_section *section);
void tls_ports_sweep(void);
/* These say whether files are yet to be read, and have not been reported as stuck. */
bool tls_port_busy(const struct tls_port *port);
bool tls_ports_busy(void);
/* Reads every file at once, for --check, and returns whether all are good. This waits. */
bool tls_check_files(const struct config *config, struct config_errors *errors);

/* Finds any TLS port of a running section. A reload can free the port, so keep no pointer. */
struct tls_port *tls_port_find(const char *section, const char *prefix);
/* Returns false, or fills @text with what is wrong with the port's files or with their dates. */
bool tls_port_trouble(const struct tls_port *port, char text[TLS_WHY_MAX]);

#endif
