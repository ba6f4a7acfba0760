// SPDX-License-Identifier: GPL-2.0
#include "access/failure.h"
#include "lib/diagnosis.h"

json_t *diagnose_afresh(const struct link_info *link)
{
	json_t *modem, *findings;
	struct link_info now;

	if (link_get(link->ifindex, NULL, &now))
		return json_array();
	modem = read_modem_lines(&now);
	findings = diagnose_line(&now, modem, NULL);
	json_decref(modem);
	return findings;
}

const char *send_error_name(int error)
{
	return strerrorname_np(error) ?: "unknown";
}

const char *send_error_text(int error)
{
	switch (error) {
	case ETIMEDOUT:
		return "no answer, to the retry limit; it may or may not have arrived";
	case ECOMM:
		return "the far end answered NAK, to the retry limit";
	case ECONNREFUSED:
		return "the far end refused the bid";
	case ECONNRESET:
		return "the far end ended the transmission";
	case EPROTO:
		return "the far end answered with text, and may have it; see conversational";
	case ECANCELED:
		return "it was cancelled";
	case ENETDOWN:
		return "the line went down";
	case ENODEV:
		return "the line has gone: its tty was closed or unplugged";
	case EINVAL:
		return "the line cannot carry it; control characters need transparent text";
	default:
		return strerror(error);
	}
}
