// SPDX-License-Identifier: GPL-2.0
#include "section/service.h"

#define SERVICE(name) name##_service
extern const struct service
#include "services.def"
	global_service;
#undef SERVICE

#define SERVICE(name) (&name##_service)
const struct service *const services[] = {
#include "services.def"
	NULL
};
