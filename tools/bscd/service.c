// SPDX-License-Identifier: GPL-2.0
/* The list of services. */
#include "service.h"

#define EACH_SERVICE(X) \
	/* one line each */

#define DECLARE(name)	extern const struct service name##_service;
#define LIST(name)	&name##_service,

EACH_SERVICE(DECLARE)

const struct service *const services[] = { EACH_SERVICE(LIST) NULL };
