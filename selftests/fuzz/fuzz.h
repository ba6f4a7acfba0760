/* SPDX-License-Identifier: GPL-2.0 */
/* What every fuzz target needs: its entry, and a way to read its input as a script. */
#ifndef FUZZ_H
#define FUZZ_H

#include <stddef.h>
#include <stdint.h>

struct fuzz_input {
	const uint8_t *data;
	size_t left;
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Takes up to @wanted bytes; *@len says how many there were. */
static inline const uint8_t *fuzz_bytes(struct fuzz_input *input, size_t wanted, size_t *len)
{
	const uint8_t *bytes = input->data;

	*len = wanted < input->left ? wanted : input->left;
	input->data += *len;
	input->left -= *len;
	return bytes;
}

/* Returns the next byte, or 0 at the end of the input. */
static inline uint8_t fuzz_byte(struct fuzz_input *input)
{
	size_t len;
	const uint8_t *byte = fuzz_bytes(input, 1, &len);

	return len ? *byte : 0;
}

#endif /* FUZZ_H */
