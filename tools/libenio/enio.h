/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* This is the client library of the digital I/O unit. It has the calls of the PCR-2152EN's
 * 21xxEN.dll. Every call returns 0 or one of the negative EN_ERR_* codes, and may
 * be made from any thread. None takes longer than 3 s, or than ENIO_TIMEOUT_MS if
 * that is in the environment when En_Open() is called.
 */
#ifndef ENIO_H
#define ENIO_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EN_OK			0
#define EN_ERR_RESOURCES	(-10)	/* no socket left, or 64 units in use at once */
#define EN_ERR_NETWORK_DOWN	(-14)
#define EN_ERR_NOT_OPEN		(-100)	/* before En_Open() or after En_Close() */
#define EN_ERR_NO_ANSWER	(-101)	/* the unit did not answer the connection */
#define EN_ERR_CONNECT		(-106)	/* the connection was refused */
#define EN_ERR_SEND		(-201)
#define EN_ERR_CLOSED		(-303)	/* the connection ended before the reply did */
#define EN_ERR_NO_REPLY		(-304)	/* no whole reply in time */
#define EN_ERR_NO_TABLE		(-500)	/* the neighbour table cannot be read */
#define EN_ERR_ARGUMENT		(-1005)	/* a bad argument, or too small a buffer */
#define EN_ERR_NO_ROUTE		(-1007)
#define EN_ERR_NOT_FOUND	(-1008)	/* the MAC address is not in the neighbour table */

/* A call that fills a buffer takes its size in *size, and leaves there the length
 * of the text. A NUL follows the text where there is room for it.
 */

/**
 * En_Open() - start using the library
 *
 * The port is 5025, or ENIO_PORT from the environment, until En_Set_PortNo().
 * Calling it again changes nothing.
 */
int32_t En_Open(void);

/**
 * En_Close() - close every connection
 */
int32_t En_Close(void);

/**
 * En_Get_Dll_Version() - get as much of the version as fits; needs no En_Open()
 * @version: the buffer
 * @size: on entry the buffer's size; on return the text's length
 */
int32_t En_Get_Dll_Version(char *version, int32_t *size);

/**
 * En_Get_IPAddress() - look a unit up in the kernel's IPv4 neighbour table
 * @mac: twelve hexadecimal digits, with or without ":" or "-" between the bytes
 * @address: the buffer, of at least 16 bytes; empty after an error
 * @size: on entry the buffer's size; on return the text's length
 */
int32_t En_Get_IPAddress(const char *mac, char *address, int32_t *size);

/**
 * En_Set_PortNo() - set the TCP port for the calls that follow
 * @port: 1 to 65535
 */
int32_t En_Set_PortNo(int32_t port);

/**
 * En_SendStr() - send a command that has no reply
 * @address: the unit's IPv4 or IPv6 address, in figures
 * @command: the command, with its terminator
 * @length: the length of @command
 *
 * Returns once the unit's TCP has acknowledged the command.
 */
int32_t En_SendStr(const char *address, const char *command, int32_t length);

/**
 * En_SendRecvStr() - send a query and wait for its reply
 * @address: the unit's IPv4 or IPv6 address, in figures
 * @query: the query, with its terminator
 * @length: the length of @query
 * @reply: the buffer for the reply, which comes without its terminator
 * @size: on entry the buffer's size, up to 1000000; on return the reply's length
 * @delimiter: the reply's terminator; either of CR and LF stands for CR LF
 */
int32_t En_SendRecvStr(const char *address, const char *query, int32_t length, char *reply,
		       int32_t *size, char delimiter);

#ifdef __cplusplus
}
#endif

#endif
