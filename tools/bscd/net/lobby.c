// SPDX-License-Identifier: GPL-2.0
/*
 * A full lobby never turns a new caller away, since stalled handshakes could then keep the real
 * host out. It pushes out the caller that is least likely to be that host.
 */
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "net/handshake.h"
#include "net/lobby.h"
#include "section/section.h"

/* @machine is @peer without its port. */
struct caller {
	TAILQ_ENTRY(caller) next;
	struct lobby *lobby;
	struct handshake *handshake;
	char peer[PEER_TEXT_MAX], machine[PEER_TEXT_MAX];
};

TAILQ_HEAD(caller_list, caller);

/* @callers has the oldest first. @known is the machine of the last caller that was admitted. */
struct lobby {
	struct section *section;
	const struct tls_use *use;
	void (*admitted)(struct connection *conn, void *arg);
	void *arg;
	struct caller_list callers;
	unsigned int count;
	char known[PEER_TEXT_MAX];
};

static void caller_free(struct caller *caller)
{
	TAILQ_REMOVE(&caller->lobby->callers, caller, next);
	caller->lobby->count--;
	free(caller);
}

/* The log limits each place by itself, so a flood of vague failures hides no refusal. */
static void log_failure(const struct caller *caller, const struct tls_failure *failure)
{
	struct section *section = caller->lobby->section;

	if (tls_is_vague(failure)) {
		log_warning(section, "no TLS with %s: %s", caller->peer, failure->text);
		return;
	}
	log_warning(section, "refused %s: %s", caller->peer, failure->text);
	absence_note(section, "%s was refused: %s", caller->peer, failure->text);
}

static void handshake_ended(struct connection *conn, const struct tls_failure *failure, void *arg)
{
	struct caller *caller = arg;
	struct lobby *lobby = caller->lobby;

	if (conn)
		memcpy(lobby->known, caller->machine, sizeof(lobby->known));
	else
		log_failure(caller, failure);
	caller_free(caller);
	if (conn)
		lobby->admitted(conn, lobby->arg);
}

/*
 * What counts most against a caller is how many others its machine has here. Next comes that its
 * machine is not the known one, and last that it has sent nothing.
 */
static unsigned int suspicion(const struct lobby *lobby, const struct caller *caller)
{
	const struct caller *other;
	unsigned int company = 0;

	TAILQ_FOREACH(other, &lobby->callers, next)
		company += !strcmp(other->machine, caller->machine);
	return 4 * company + 2 * !!strcmp(caller->machine, lobby->known) +
	       !handshake_has_begun(caller->handshake);
}

/* Of equal callers the oldest goes. The newest has had no time to speak, and always stays. */
static void push_one_out(struct lobby *lobby)
{
	struct caller *caller, *worst = TAILQ_FIRST(&lobby->callers);
	struct tls_failure failure;
	unsigned int highest = 0;

	for (caller = worst; TAILQ_NEXT(caller, next); caller = TAILQ_NEXT(caller, next)) {
		unsigned int score = suspicion(lobby, caller);

		if (score > highest) {
			highest = score;
			worst = caller;
		}
	}
	tls_fail(&failure, TLS_CROWDED, "it had not finished, and %d other handshakes wait",
		 LOBBY_MAX);
	handshake_fail(worst->handshake, &failure);
}

void lobby_add(struct lobby *lobby, int fd, const char *peer)
{
	struct caller *caller = zalloc(sizeof(*caller));
	const char *port = strrchr(peer, ':');

	caller->lobby = lobby;
	snprintf(caller->peer, sizeof(caller->peer), "%s", peer);
	snprintf(caller->machine, sizeof(caller->machine), "%.*s", port ? (int)(port - peer) : 0,
		 peer);
	caller->handshake = handshake_start(fd, peer, NULL, lobby->use, handshake_ended,
					    caller);
	TAILQ_INSERT_TAIL(&lobby->callers, caller, next);
	if (++lobby->count > LOBBY_MAX)
		push_one_out(lobby);
}

struct lobby *lobby_new(struct section *section, const struct tls_use *use,
			void (*admitted)(struct connection *conn, void *arg), void *arg)
{
	struct lobby *lobby = zalloc(sizeof(*lobby));

	lobby->section = section;
	lobby->use = use;
	lobby->admitted = admitted;
	lobby->arg = arg;
	TAILQ_INIT(&lobby->callers);
	return lobby;
}

void lobby_free(struct lobby *lobby)
{
	if (!lobby)
		return;
	while (lobby->count) {
		handshake_cancel(TAILQ_FIRST(&lobby->callers)->handshake);
		caller_free(TAILQ_FIRST(&lobby->callers));
	}
	free(lobby);
}
