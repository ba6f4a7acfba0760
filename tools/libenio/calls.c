// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * This file has the library's public calls. @lock guards the state below, and is never held
 * during I/O. A caller marks its unit busy instead, so a unit that does not answer delays no
 * other.
 */
#include <netdb.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "connection.h"
#include "enio.h"
#include "neighbour.h"

#define DEFAULT_PORT		5025
#define DEFAULT_TIMEOUT_MS	3000
#define MAX_TIMEOUT_MS		3600000
#define MAX_REPLY		1000000
#define MAX_UNITS		64

struct unit {
	struct connection conn;
	bool busy;
	unsigned long last_use;		/* 0 while the entry is free */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t unit_idle = PTHREAD_COND_INITIALIZER;
static struct unit units[MAX_UNITS];
static unsigned long uses;
static long timeout_ms, unit_port;
static bool is_open;

/*
 * Returns the number in an environment variable, @fallback if the variable is unset, or 0 if it
 * is outside 1..@max.
 */
static long from_environment(const char *name, long fallback, long max)
{
	const char *text = getenv(name);
	char *end;
	long value;

	if (!text)
		return fallback;
	value = strtol(text, &end, 10);
	return *end || value < 1 || value > max ? 0 : value;
}

static void forget(struct unit *unit)
{
	if (unit->last_use)
		connection_close(&unit->conn);
	unit->last_use = 0;
}

static bool parse_address(struct connection *conn, const char *address)
{
	const struct addrinfo hints = {
		.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
		.ai_socktype = SOCK_STREAM,
	};
	struct addrinfo *found;
	char service[24];

	snprintf(service, sizeof(service), "%ld", unit_port);
	if (getaddrinfo(address, service, &hints, &found))
		return false;
	*conn = (struct connection){ .address_len = found->ai_addrlen, .fd = -1 };
	memcpy(&conn->address, found->ai_addr, found->ai_addrlen);
	freeaddrinfo(found);
	return true;
}

/*
 * Returns the entry for an address. A new address replaces the entry that has been unused
 * longest.
 */
static struct unit *find_unit(const struct connection *wanted)
{
	struct unit *oldest = NULL;

	for (struct unit *unit = units; unit < units + MAX_UNITS; unit++) {
		if (unit->last_use &&
		    !memcmp(&unit->conn.address, &wanted->address, wanted->address_len))
			return unit;
		if (!unit->busy && (!oldest || unit->last_use < oldest->last_use))
			oldest = unit;
	}
	if (oldest) {
		forget(oldest);
		oldest->conn = *wanted;
	}
	return oldest;
}

static int claim_locked(const char *address, struct unit **unit, struct timespec *deadline)
{
	struct connection wanted;

	if (!is_open)
		return EN_ERR_NOT_OPEN;
	if (!address || !parse_address(&wanted, address))
		return EN_ERR_ARGUMENT;

	clock_gettime(CLOCK_MONOTONIC, deadline);
	deadline->tv_nsec += timeout_ms % 1000 * 1000000;
	deadline->tv_sec += timeout_ms / 1000 + deadline->tv_nsec / 1000000000;
	deadline->tv_nsec %= 1000000000;

	while ((*unit = find_unit(&wanted)) && (*unit)->busy) {
		if (pthread_cond_clockwait(&unit_idle, &lock, CLOCK_MONOTONIC, deadline))
			return EN_ERR_SEND;
		if (!is_open)
			return EN_ERR_NOT_OPEN;
	}
	if (!*unit)
		return EN_ERR_RESOURCES;
	(*unit)->busy = true;
	(*unit)->last_use = ++uses;
	return EN_OK;
}

static int claim(const char *address, struct unit **unit, struct timespec *deadline)
{
	int code;

	pthread_mutex_lock(&lock);
	code = claim_locked(address, unit, deadline);
	pthread_mutex_unlock(&lock);
	return code;
}

static void release(struct unit *unit)
{
	pthread_mutex_lock(&lock);
	unit->busy = false;
	if (!is_open)
		forget(unit);
	pthread_cond_broadcast(&unit_idle);
	pthread_mutex_unlock(&lock);
}

static bool is_buffer(const char *buffer, const int32_t *size)
{
	return buffer && size && *size > 0;
}

static void end_text(char *buffer, int32_t *size, int32_t len)
{
	if (len < *size)
		buffer[len] = '\0';
	*size = len;
}

static void copy_text(char *buffer, int32_t *size, const char *text)
{
	size_t len = strlen(text);

	if (len > (size_t)*size)
		len = *size;
	memcpy(buffer, text, len);
	end_text(buffer, size, len);
}

int32_t En_Open(void)
{
	int code;

	pthread_mutex_lock(&lock);
	if (!is_open) {
		timeout_ms = from_environment("ENIO_TIMEOUT_MS", DEFAULT_TIMEOUT_MS,
					      MAX_TIMEOUT_MS);
		unit_port = from_environment("ENIO_PORT", DEFAULT_PORT, UINT16_MAX);
		is_open = timeout_ms && unit_port;
	}
	code = is_open ? EN_OK : EN_ERR_ARGUMENT;
	pthread_mutex_unlock(&lock);
	return code;
}

int32_t En_Close(void)
{
	int code;

	pthread_mutex_lock(&lock);
	code = is_open ? EN_OK : EN_ERR_NOT_OPEN;
	is_open = false;
	for (struct unit *unit = units; unit < units + MAX_UNITS; unit++)
		if (!unit->busy)
			forget(unit);
	pthread_mutex_unlock(&lock);
	return code;
}

int32_t En_Get_Dll_Version(char *version, int32_t *size)
{
	if (!is_buffer(version, size))
		return EN_ERR_ARGUMENT;
	copy_text(version, size, BSC_VERSION);
	return EN_OK;
}

int32_t En_Get_IPAddress(const char *mac, char *address, int32_t *size)
{
	char found[INET_ADDRSTRLEN];
	int code;

	pthread_mutex_lock(&lock);
	code = is_open ? EN_OK : EN_ERR_NOT_OPEN;
	pthread_mutex_unlock(&lock);

	if (!is_buffer(address, size))
		return code ? code : EN_ERR_ARGUMENT;
	if (!code)
		code = mac && *size >= INET_ADDRSTRLEN ? neighbour_find(mac, found) :
							 EN_ERR_ARGUMENT;
	copy_text(address, size, code ? "" : found);
	return code;
}

int32_t En_Set_PortNo(int32_t port)
{
	int code = EN_OK;

	pthread_mutex_lock(&lock);
	if (!is_open)
		code = EN_ERR_NOT_OPEN;
	else if (port < 1 || port > UINT16_MAX)
		code = EN_ERR_ARGUMENT;
	else
		unit_port = port;
	pthread_mutex_unlock(&lock);
	return code;
}

int32_t En_SendStr(const char *address, const char *command, int32_t length)
{
	struct timespec deadline;
	struct unit *unit;
	int code = claim(address, &unit, &deadline);

	if (code)
		return code;
	if (!command || length < 1)
		code = EN_ERR_ARGUMENT;
	else
		code = connection_command(&unit->conn, command, length, &deadline);
	release(unit);
	return code;
}

int32_t En_SendRecvStr(const char *address, const char *query, int32_t length, char *reply,
		       int32_t *size, char delimiter)
{
	struct timespec deadline;
	struct unit *unit;
	int result = claim(address, &unit, &deadline);

	if (!result) {
		if (!query || length < 1 || !is_buffer(reply, size) || *size > MAX_REPLY)
			result = EN_ERR_ARGUMENT;
		else
			result = connection_query(&unit->conn, query, length, reply, *size,
						  delimiter, &deadline);
		release(unit);
	}
	if (is_buffer(reply, size))
		end_text(reply, size, result < 0 ? 0 : result);
	return result < 0 ? result : EN_OK;
}
