// SPDX-License-Identifier: GPL-2.0
/*
 * A counter's total cannot tell an old fault from a present one, so the diagnosis uses the time
 * since each counter last rose. A symptom counts only if no block has got through since. The
 * rules are tried in order and the first that fits is the cause, because most faults also lead to
 * the timeouts that the last rule looks for.
 */
#include <time.h>

#include "diagnosis.h"
#include "json_member.h"

#define NEVER		U64_MAX
#define SLACK_MS	1000
#define DAY_S		(24 * 60 * 60)
/* A certificate gets a remark this many days before it expires. */
#define EXPIRY_DAYS	30

struct evidence {
	const struct link_info *link;
	json_t *findings;
	/* These are the milliseconds since a block last got through, and since the last timeout. */
	u64 success;
	u64 timeout;
	/* A symptom older than this many milliseconds is not part of the present fault. */
	u64 horizon;
};

static json_t *add(json_t *findings, const char *cause, bool trouble, u64 age, const char *text)
{
	json_t *finding = json_pack("{ss,sb,ss}", "cause", cause, "trouble", trouble, "text", text);

	if (age != NEVER)
		json_object_set_new(finding, "age_ms", json_integer(age));
	json_array_append_new(findings, finding);
	return finding;
}

static bool rose_since(const struct evidence *e, enum bsc_counter_id counter, u64 success)
{
	return e->link->ages[counter] < min(success, e->horizon);
}

/* Adds a finding and returns true if @counter has risen since a block last got through. */
static bool blame(const struct evidence *e, enum bsc_counter_id counter, const char *cause,
		  const char *text)
{
	if (!rose_since(e, counter, e->success))
		return false;
	add(e->findings, cause, true, e->link->ages[counter], text);
	return true;
}

static void weigh(struct evidence *e)
{
	const struct bsc_params *params = &e->link->params;
	const u64 *ages = e->link->ages;
	u64 attempt;

	e->success = min(ages[BSC_COUNT_TX_BLOCKS], ages[BSC_COUNT_RX_BLOCKS]);
	if (is_secs1(e->link)) {
		e->timeout = ages[BSC_COUNT_T2_TIMEOUTS];
		attempt = (params->rty + 1ULL) * params->t2;
	} else {
		e->timeout = min(ages[BSC_COUNT_BID_TIMEOUTS], ages[BSC_COUNT_REPLY_TIMEOUTS]);
		attempt = (params->bid_retries + 1ULL) * params->bid_timeout;
		if (params->mode == BSC_MODE_TRIBUTARY)
			e->success = min(e->success, ages[BSC_COUNT_POLLS]);
	}

	e->horizon = e->link->last_error ? NEVER : SYMPTOM_LIFE_MS;
	if (e->timeout < min(e->success, e->horizon))
		e->horizon = min(e->horizon, e->timeout + attempt + SLACK_MS);
}

static bool is_master(const struct link_info *link)
{
	return link->params.master == BSC_ON || (link->params.master == BSC_AUTO &&
	       is_secs1(link) && link->params.role == BSC_ROLE_EQUIPMENT);
}

/*
 * Looks for two ends that are both master, or both slave. Of two masters, the one that gives up
 * first goes on to receive the other's block. So only a block that we sent, and not one that we
 * received, shows that contention works.
 */
static bool contention(const struct evidence *e)
{
	u64 sent = e->link->ages[BSC_COUNT_TX_BLOCKS];

	if (!is_master(e->link))
		return is_secs1(e->link) && rose_since(e, BSC_COUNT_BAD_LENGTHS, e->success) &&
		       blame(e, BSC_COUNT_COLLISIONS, "two_slaves",
			     "both ends give way at once; check role and master, or for an echo");
	if (!rose_since(e, BSC_COUNT_COLLISIONS, sent) ||
	    !(rose_since(e, BSC_COUNT_T2_TIMEOUTS, sent) ||
	      rose_since(e, BSC_COUNT_TX_FAILED, sent)))
		return false;
	add(e->findings, "two_masters", true, e->link->ages[BSC_COUNT_COLLISIONS],
	    "both ends ask to send and neither gives way; check role and master");
	return true;
}

/* If the last send failed on NAKs, the blocks that we have received since do not clear them. */
static bool naks(const struct evidence *e)
{
	const u64 *ages = e->link->ages;
	u64 success = e->success;

	if (e->link->last_error == ECOMM)
		success = max(success, min_t(u64, ages[BSC_COUNT_TX_BLOCKS], SYMPTOM_LIFE_MS));
	if (!rose_since(e, BSC_COUNT_NAKS_RECEIVED, success))
		return false;
	add(e->findings, "naks_received", true, ages[BSC_COUNT_NAKS_RECEIVED],
	    "the far end answers NAK; it is not ready, or our blocks reach it damaged");
	return true;
}

/* An echo explains every other symptom. Only a block clears it, since our own polls are heard. */
static bool echoes(const struct evidence *e)
{
	const u64 *ages = e->link->ages;

	if (e->link->params.local_echo ||
	    !rose_since(e, BSC_COUNT_ECHOES,
			min(ages[BSC_COUNT_TX_BLOCKS], ages[BSC_COUNT_RX_BLOCKS])))
		return false;
	add(e->findings, "echo", true, ages[BSC_COUNT_ECHOES],
	    "what we send comes back; is it a loopback plug? For two-wire RS-485, set local_echo on");
	return true;
}

static bool has_signal(const json_t *modem)
{
	return get_flag(modem, "cts") || get_flag(modem, "dsr") || get_flag(modem, "dcd");
}

static bool timed_out(const struct evidence *e)
{
	return e->timeout < min(e->success, e->horizon);
}

/*
 * Looks for timeouts that our own refusal has caused. A master that has asked to send ignores our
 * bids until it gets its answer. Its bid shows that the cable works, provided that it came while
 * we were bidding, or just before.
 */
static bool standoff(const struct evidence *e)
{
	const struct link_info *link = e->link;
	u64 wait = is_secs1(link) ? link->params.t2 : link->params.bid_timeout;

	if (!timed_out(e) || !rose_since(e, BSC_COUNT_REFUSED, e->success))
		return false;
	if (!rose_since(e, BSC_COUNT_COLLISIONS, e->success) &&
	    link->ages[BSC_COUNT_REFUSED] > e->timeout + 2 * wait)
		return false;
	add(e->findings, "standoff", link->state == BSC_LINE_BIDDING, e->timeout,
	    "the far end ignored our bid, because this end refused to take its message first");
	return true;
}

static bool silence(const struct evidence *e, const json_t *modem)
{
	if (!timed_out(e))
		return false;
	if (!modem)
		add(e->findings, "no_answer", true, e->timeout,
		    "the far end does not answer; check the cable, its power and the speed");
	else if (has_signal(modem))
		add(e->findings, "no_answer", true, e->timeout,
		    "connected, but no answer; check the speed, and that the far end is on line");
	else
		add(e->findings, "unplugged", true, e->timeout,
		    "no answer and no modem signal; is the cable out, or the far end off?");
	return true;
}

/* Adds a finding whose text has the addresses that were heard between @before and @after. */
static json_t *add_with_addresses(const struct evidence *e, const char *cause, const char *before,
				  const char *after)
{
	char list[BSC_OTHER_ADDRESSES_MAX * sizeof(" C140")] = "", text[256];
	json_t *addresses = json_array(), *finding;

	for (unsigned int i = 0; i < e->link->other_count; i++) {
		char *end = list + strlen(list);

		snprintf(end, sizeof(" C140"), " %04X", e->link->other_addresses[i]);
		json_array_append_new(addresses, json_string(end + 1));
	}
	snprintf(text, sizeof(text), "%s%s; %s", before, list, after);
	finding = add(e->findings, cause, true, e->link->ages[BSC_COUNT_OTHER_ADDRESSES], text);
	json_object_set_new(finding, "addresses", addresses);
	return finding;
}

static bool polled_in_contention(const struct evidence *e)
{
	if (e->link->params.mode != BSC_MODE_CONTENTION || !e->link->other_count ||
	    !rose_since(e, BSC_COUNT_OTHER_ADDRESSES, e->success))
		return false;
	add_with_addresses(e, "polled", "the far end polls or selects",
			   "set mode tributary, and one of the poll addresses as the station");
	return true;
}

/*
 * Looks for stations of a tributary that have never been addressed. Other addresses are normal on
 * a shared line, but they show that the line itself works.
 */
static bool wrong_address(const struct evidence *e, const json_t *stations)
{
	const json_t *station;
	bool found = false;
	char text[64];
	size_t i;

	if (e->link->params.mode != BSC_MODE_TRIBUTARY || !e->link->other_count ||
	    e->link->ages[BSC_COUNT_OTHER_ADDRESSES] >= SYMPTOM_LIFE_MS)
		return false;
	json_array_foreach(stations, i, station) {
		const json_t *counters = json_object_get(station, "counters");

		if (get_number(counters, "polls") || get_number(counters, "selects"))
			continue;
		snprintf(text, sizeof(text), "station %s has never been called, only",
			 get_text(station, "station"));
		json_object_set(add_with_addresses(e, "wrong_address", text, "check its address"),
				"station", json_object_get(station, "station"));
		found = true;
	}
	return found;
}

/* Only a block that we have accepted since clears this, and not one that we have sent. */
static bool does_not_wait(const struct evidence *e)
{
	if (!rose_since(e, BSC_COUNT_EARLY_BLOCKS, e->link->ages[BSC_COUNT_RX_BLOCKS]))
		return false;
	add(e->findings, "early_blocks", true, e->link->ages[BSC_COUNT_EARLY_BLOCKS],
	    "the far end sends blocks without waiting for our replies; the cable works");
	return true;
}

static bool find_cause(const struct evidence *e, const json_t *modem)
{
	return blame(e, BSC_COUNT_BUSY_TIMEOUTS, "port_stalled",
		     bsc_is_half_duplex(&e->link->params) && e->link->params.wait_cts ?
		     "CTS does not rise, or the port is stuck; on RS-485, set wait_cts off" :
		     "the port does not take data; check CTS and flow control") ||
	       (e->link->params.local_echo &&
		blame(e, BSC_COUNT_ECHO_ERRORS, "bad_echo",
		      "our frames do not come back as sent; check the bus, and local_echo")) ||
	       blame(e, BSC_COUNT_BAD_CHARACTERS, "wrong_baud",
		     "characters arrive damaged; wrong speed or format? Try bscctl probe") ||
	       polled_in_contention(e) ||
	       blame(e, BSC_COUNT_UNEXPECTED_REPLIES, "text_reply",
		     "the far end answers our blocks with text; check conversational") ||
	       does_not_wait(e) ||
	       contention(e) ||
	       blame(e, BSC_COUNT_WRONG_IDS, "wrong_id",
		     "the far end gives another id; check id_expect_bid and id_expect_ack") ||
	       blame(e, BSC_COUNT_BAD_CHECKS, "bad_checks",
		     is_secs1(e->link) ? "blocks arrive damaged; check the cable and its shield" :
		     "blocks fail their check; check bcc and count_dle_stx, then the cable") ||
	       blame(e, BSC_COUNT_T1_TIMEOUTS, "gaps",
		     "blocks stop part way; check the cable, or raise t1 for a slow adapter") ||
	       naks(e) ||
	       blame(e, BSC_COUNT_NOISE_BYTES, "garbage",
		     "only noise arrives; wrong speed, protocol or code? Try bscctl probe") ||
	       standoff(e) ||
	       silence(e, modem);
}

static void remark(const struct evidence *e, const json_t *modem)
{
	const u64 *ages = e->link->ages;
	u64 damage = min(ages[BSC_COUNT_BAD_CHECKS], ages[BSC_COUNT_BAD_CHARACTERS]);

	if (damage < SYMPTOM_LIFE_MS)
		add(e->findings, "noisy", false, damage,
		    "some blocks had to be repeated; check the cable and its shield");
	if (modem && !has_signal(modem) && e->success >= SYMPTOM_LIFE_MS)
		add(e->findings, "no_signal", false, NEVER,
		    "no modem signal; that is normal only for a cable of three wires");
}

/*
 * Adds a finding for each station that is down. Returns true if we are the control station and
 * some station answers, since the line itself must then be working.
 */
static bool check_stations(const struct evidence *e, const json_t *stations)
{
	const json_t *station;
	bool any = false;
	char text[128];
	size_t i;

	json_array_foreach(stations, i, station) {
		any |= !strcmp(get_text(station, "state"), "up");
		if (strcmp(get_text(station, "state"), "down"))
			continue;
		snprintf(text, sizeof(text),
			 "station %s does not answer; check its power and its address",
			 get_text(station, "station"));
		json_object_set(add(e->findings, "station_down", true, NEVER, text), "station",
				json_object_get(station, "station"));
	}
	return any && e->link->params.mode == BSC_MODE_CONTROL;
}

json_t *diagnose_line(const struct link_info *link, const json_t *modem, const json_t *stations)
{
	struct evidence e = { .link = link, .findings = json_array() };

	if (!link->up) {
		add(e.findings, "down", true, NEVER, "the line is down; use ip link set ... up");
		return e.findings;
	}
	weigh(&e);
	if (!echoes(&e) && !check_stations(&e, stations) && !wrong_address(&e, stations) &&
	    !find_cause(&e, modem))
		remark(&e, modem);

	if (link->ages[BSC_COUNT_DROPPED_FRAMES] < SYMPTOM_LIFE_MS)
		add(e.findings, "dropped_frames", false, link->ages[BSC_COUNT_DROPPED_FRAMES],
		    "pass-through has dropped frames; bscctl monitor shows them");
	if (link->ages[BSC_COUNT_WRONG_DIRECTION] < SYMPTOM_LIFE_MS)
		add(e.findings, "same_role", false, link->ages[BSC_COUNT_WRONG_DIRECTION],
		    "the far end's blocks claim this end's role; check role");
	if (link->ages[BSC_COUNT_REFUSED] < min_t(u64, link->ages[BSC_COUNT_RX_BLOCKS],
						  SYMPTOM_LIFE_MS))
		add(e.findings, link->sockets ? "held_off" : "no_program", !link->sockets,
		    link->ages[BSC_COUNT_REFUSED],
		    link->sockets ? "the far end asked to send, and had to be refused" :
		    "the far end asks to send, but no program has the line; start bscd");
	return e.findings;
}

static bool is_excused(const json_t *finding, const json_t *used)
{
	static const char *const damage[] = {
		"bad_checks", "gaps", "naks_received", "garbage", "noisy",
	};

	for (size_t i = 0; i < ARRAY_SIZE(damage) && get_flag(used, "wrong_scheme"); i++)
		if (!strcmp(get_text(finding, "cause"), damage[i]))
			return true;
	return false;
}

json_t *diagnosis_excuse_cable(json_t *findings, const json_t *used)
{
	for (size_t i = json_array_size(findings); i--;)
		if (is_excused(json_array_get(findings, i), used))
			json_array_remove(findings, i);
	return findings;
}

bool diagnosis_needs_modem(const struct link_info *link)
{
	struct evidence e = { .link = link };

	weigh(&e);
	return timed_out(&e);
}

static bool lines_are_up(const json_t *section)
{
	const json_t *line;
	size_t i;

	json_array_foreach(json_object_get(section, "lines"), i, line)
		if (!get_flag(line, "up"))
			return false;
	return true;
}

static bool serves_a_host(const json_t *section)
{
	const char *service = get_text(section, "service");

	return !strcmp(service, "hsms") || !strcmp(service, "tcp");
}

/* Says why a section that has no fault is not ready. */
static void explain_wait(json_t *findings, const json_t *section)
{
	const json_t *absence = json_object_get(section, "absence");
	json_t *text;

	if (!lines_are_up(section) || !serves_a_host(section)) {
		add(findings, "opening", true, NEVER, "a port is still being opened");
	} else if (*get_text(section, "peer")) {
		add(findings, "no_host", true, NEVER,
		    "the host has connected, but has not begun a session");
	} else if (!json_is_object(absence)) {
		add(findings, "no_host", true, NEVER,
		    "no host is connected; check that it runs, its address and port, and allow");
	} else {
		text = json_sprintf("no host is connected: %s", get_text(absence, "text"));
		add(findings, "no_host", true, get_number(absence, "age_ms"),
		    json_string_value(text));
		json_decref(text);
	}
}

static void add_remark(json_t *findings, const char *cause, u64 age, json_t *text)
{
	add(findings, cause, false, age, json_string_value(text) ?: "");
	json_decref(text);
}

/* Anybody can fail a handshake, so that is only a remark, and cannot make a section unhealthy. */
static void remark_on_tls(json_t *findings, const json_t *port)
{
	const json_t *failure = json_object_get(port, "last_failure"), *certificate;
	size_t i;

	if (json_is_object(failure) && get_number(failure, "age_ms") < SYMPTOM_LIFE_MS)
		add_remark(findings, "tls_failed", get_number(failure, "age_ms"),
			   json_sprintf("TLS failed with %s", get_text(failure, "text")));
	json_array_foreach(json_object_get(port, "certificates"), i, certificate) {
		json_int_t left = get_number(certificate, "expires_ms") / 1000 - time(NULL);

		if (left >= 0 && left < EXPIRY_DAYS * DAY_S)
			add_remark(findings, "certificate_expiring", NEVER,
				   json_sprintf("the certificate \"%s\" expires in %lld d %lld h",
						get_text(certificate, "subject"), left / DAY_S,
						left % DAY_S / 3600));
	}
}

json_t *diagnose_section(const json_t *section)
{
	json_t *findings = json_array();
	const json_t *item;
	size_t i;

	json_array_foreach(json_object_get(section, "faults"), i, item)
		add(findings, "fault", true, NEVER, get_text(item, "text"));
	if (!json_array_size(findings) && !get_flag(section, "ready"))
		explain_wait(findings, section);
	json_array_foreach(json_object_get(section, "troubles"), i, item)
		add(findings, get_text(item, "cause"), true, get_number(item, "age_ms"),
		    get_text(item, "text"));
	json_array_foreach(json_object_get(section, "tls"), i, item)
		remark_on_tls(findings, item);
	return findings;
}

static bool has_word(const json_t *words, const json_t *word)
{
	const json_t *other;
	size_t i;

	json_array_foreach(words, i, other)
		if (json_equal(other, word))
			return true;
	return false;
}

/*
 * Adds the cause of each trouble of @owner. For a line, @used is the section's report on it. If
 * that names a station, other stations' troubles are left out.
 */
static void add_causes(json_t *causes, const json_t *owner, const json_t *used)
{
	const char *station = get_text(used, "station");
	const json_t *finding;
	size_t i;

	json_array_foreach(json_object_get(owner, "findings"), i, finding) {
		const char *about = get_text(finding, "station");
		json_t *cause = json_object_get(finding, "cause");

		if ((*station && *about && strcmp(station, about)) || is_excused(finding, used))
			continue;
		if (get_flag(finding, "trouble") && !has_word(causes, cause))
			json_array_append(causes, cause);
	}
}

json_t *diagnosis_causes(const json_t *section, const json_t *lines)
{
	json_t *causes = json_array();
	const json_t *used, *line;
	size_t i, j;

	add_causes(causes, section, NULL);
	json_array_foreach(json_object_get(section, "lines"), i, used)
		json_array_foreach(lines, j, line)
			if (get_number(line, "ifindex") == get_number(used, "ifindex"))
				add_causes(causes, line, used);
	return causes;
}
