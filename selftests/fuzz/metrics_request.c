// SPDX-License-Identifier: GPL-2.0
/* Any bytes as a request to the metrics server. Its verdict does not depend on how they arrive. */
#include <assert.h>
#include <string.h>

#include "admin/metrics_request.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct metrics_request whole = metrics_request_read((const char *)data, size);
	struct metrics_request part = metrics_request_read((const char *)data, size * 3 / 4);

	assert(!part.status || (part.status == whole.status && part.minor == whole.minor));
	assert(whole.status || size < METRICS_REQUEST_MAX);
	if (whole.status == 200)
		assert(memmem(data, size, "GET", 3) && memmem(data, size, "/metrics", 8));
	return 0;
}
