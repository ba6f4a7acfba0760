/* SPDX-License-Identifier: GPL-2.0 */
/* JSON carries bytes as strings of hexadecimal digits. */
#ifndef BSC_LIB_HEX_H
#define BSC_LIB_HEX_H

#include <jansson.h>
#include <stdint.h>

json_t *hex_string(const void *data, size_t len);
/* Returns the bytes of such a string, which the caller frees; or NULL if @string is not one. */
uint8_t *hex_bytes(const json_t *string, size_t *len);

#endif
