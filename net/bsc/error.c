// SPDX-License-Identifier: GPL-2.0
/*
 * A socket's pending error.
 *
 * We put outages in sk_err. recvmmsg() also parks there, behind our back, any error
 * that ends a batch. A parked ECONNABORTED is all that is left of a message's end, so
 * nothing may replace it. An outage that loses its place is put back once there is room.
 */

#include "socket.h"

/* Call it after writing ->link_error, or with 0 once the outage has been reported. */
void bsc_error_set(struct bsc_sock *bs, int err)
{
	int old;

	spin_lock(&bs->error_lock);
	old = READ_ONCE(bs->sk.sk_err);
	while (old != ECONNABORTED && !try_cmpxchg(&bs->sk.sk_err, &old, -err))
		;
	if (!err || old == ECONNABORTED)
		WRITE_ONCE(bs->outage_displaced, !!err);
	spin_unlock(&bs->error_lock);
}

/* recvmsg() is about to fail for another reason than an outage. */
void bsc_error_may_be_parked(struct bsc_sock *bs)
{
	spin_lock(&bs->error_lock);
	WRITE_ONCE(bs->outage_displaced, true);
	spin_unlock(&bs->error_lock);
}

/* Clears what recvmmsg() has parked, and returns it if it is -ECONNABORTED. */
int bsc_error_take_parked(struct bsc_sock *bs)
{
	bool taken;
	int err;

	if (!READ_ONCE(bs->sk.sk_err))
		return 0;

	spin_lock(&bs->error_lock);
	err = READ_ONCE(bs->sk.sk_err);
	taken = err != -READ_ONCE(bs->link_error) && cmpxchg(&bs->sk.sk_err, err, 0) == err;
	spin_unlock(&bs->error_lock);
	return taken && err == ECONNABORTED ? -err : 0;
}

/* For poll() */
bool bsc_error_pending(struct bsc_sock *bs)
{
	int outage, old;

	if (READ_ONCE(bs->outage_displaced)) {
		spin_lock(&bs->error_lock);
		outage = bs->outage_displaced ? -READ_ONCE(bs->link_error) : 0;
		old = cmpxchg(&bs->sk.sk_err, 0, outage);
		if (!old || old == outage)
			WRITE_ONCE(bs->outage_displaced, false);
		spin_unlock(&bs->error_lock);
	}
	return READ_ONCE(bs->sk.sk_err);
}
