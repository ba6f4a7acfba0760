// SPDX-License-Identifier: GPL-2.0
/*
 * usage: bsc-race FAMILY LDISC SEED SECONDS [TTY TTY]...
 *
 * Threads act at random on two ptys and on the cables named, with lines on both
 * ends. It prints how often each action succeeded, and exits with all of them
 * still at work. The test fails if the kernel logs a warning.
 */

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>
#include <linux/bsc.h>

#include "race.h"

#define THREADS		8
#define PTYS		2
#define MAX_ENDS	16
#define COUNT(array)	(sizeof(array) / sizeof((array)[0]))

int family, discipline;
int home_namespace, other_namespace;

static struct end ends[MAX_ENDS];
static unsigned int end_count;
static int nothing;
static __thread unsigned int seed;

unsigned int below(unsigned int limit)
{
	return (unsigned int)rand_r(&seed) / 16 % limit;
}

/* Moves @fd to a fixed number, closing what was there. */
bool replace(int fixed, int fd)
{
	if (fd < 0)
		return false;
	dup2(fd, fixed);
	close(fd);
	return true;
}

bool vacate(int fixed)
{
	return dup2(nothing, fixed) >= 0;
}

/* Gets traffic flowing between the two ends, whatever the other actions have done. */
static bool repair(struct end *end)
{
	unsigned int recipe = below(9), side;
	bool done = true;

	if (!attach(end) || !attach(end->far))
		open_cable(end);
	for (side = 0; side < 2; side++, end = end->far) {
		vacate(end->sockets[0]);
		vacate(end->sockets[1]);
		done &= attach(end) && configure(end, recipe) && link_up(end);
		done &= bind_station(end, end->sockets[0], SOCK_SEQPACKET, BSC_STATION_ANY) ||
			(bind_station(end, end->sockets[0], SOCK_SEQPACKET, 0x4040) &&
			 bind_station(end, end->sockets[1], SOCK_SEQPACKET, 0x40c1));
	}
	return done;
}

#define ACTION(function, share) { #function, function, share }

static struct action {
	const char *name;
	bool (*run)(struct end *end);
	unsigned int weight;
	atomic_uint done;
} actions[] = {
	ACTION(send_message, 200), ACTION(receive, 200), ACTION(read_outcome, 60),
	ACTION(set_option, 20), ACTION(repair, 20), ACTION(change_by_netlink, 10),
	ACTION(change_by_sysfs, 10), ACTION(bind_socket, 6), ACTION(link_up, 6),
	ACTION(make_noise, 4), ACTION(change_speed, 4), ACTION(pause_output, 4),
	ACTION(dump_links, 3), ACTION(attach, 3), ACTION(capture, 2), ACTION(close_socket, 2),
	ACTION(link_down, 2), ACTION(rename_link, 2), ACTION(move_link, 2), ACTION(detach, 1),
	ACTION(hang_up, 1), ACTION(close_tty, 1), ACTION(open_cable, 1),
	ACTION(delete_namespace, 1),
};

static struct action *pick_action(void)
{
	unsigned int total = 0, i;
	int lot;

	for (i = 0; i < COUNT(actions); i++)
		total += actions[i].weight;
	lot = below(total);
	for (i = 0; (lot -= actions[i].weight) >= 0; i++)
		;
	return &actions[i];
}

static void *work(void *own_seed)
{
	seed = *(unsigned int *)own_seed;
	for (;;) {
		struct action *action = pick_action();
		bool abroad = !below(16);

		if (abroad)
			setns(other_namespace, CLONE_NEWNET);
		action->done += action->run(&ends[below(end_count)]);
		if (abroad)
			setns(home_namespace, CLONE_NEWNET);
	}
	return NULL;
}

static void add_cable(const char *near, const char *far)
{
	struct end *pair = &ends[end_count];
	unsigned int side, i;

	end_count += 2;
	for (side = 0; side < 2; side++) {
		pair[side].far = &pair[!side];
		pair[side].path = side ? far : near;
		pair[side].master = side;
		pair[side].tty = dup(nothing);
		pair[side].tap = dup(nothing);
		for (i = 0; i < SOCKETS; i++)
			pair[side].sockets[i] = dup(nothing);
	}
	repair(pair);
}

static void interrupt(int number)
{
}

int main(int argc, char **argv)
{
	const struct sigaction action = { .sa_handler = interrupt };
	unsigned int seeds[THREADS], i;
	pthread_t threads[THREADS];

	if (argc < 5 || argc % 2 == 0 || argc - 5 > MAX_ENDS - 2 * PTYS) {
		fprintf(stderr, "usage: bsc-race FAMILY LDISC SEED SECONDS [TTY TTY]...\n");
		return 2;
	}
	family = atoi(argv[1]);
	discipline = atoi(argv[2]);
	seed = atoi(argv[3]);
	sigaction(SIGUSR1, &action, NULL);
	nothing = open("/dev/null", O_RDWR);
	home_namespace = open("/proc/thread-self/ns/net", O_RDONLY);
	other_namespace = dup(home_namespace);
	delete_namespace(NULL);

	for (i = 0; i < PTYS; i++)
		add_cable(NULL, NULL);
	for (i = 5; i < argc; i += 2)
		add_cable(argv[i], argv[i + 1]);
	for (i = 0; i < THREADS; i++) {
		seeds[i] = rand_r(&seed);
		pthread_create(&threads[i], NULL, work, &seeds[i]);
	}

	for (i = atoi(argv[4]) * 20; i; i--) {
		usleep(50000);
		pthread_kill(threads[below(THREADS)], SIGUSR1);
	}
	for (i = 0; i < COUNT(actions); i++)
		printf("%s %u\n", actions[i].name, actions[i].done);
	fflush(stdout);
	_exit(0);
}
