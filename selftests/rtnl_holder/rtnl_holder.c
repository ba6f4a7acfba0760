// SPDX-License-Identifier: GPL-2.0
/*
 * This module for tests holds RTNL for as long as it is loaded, as a slow driver or a crowd of
 * other programs may. It lets go after HOLD_MAX_S, so that a test that dies leaves a usable
 * machine. That is just under the time after which the kernel reports a hung task.
 */
#include <linux/completion.h>
#include <linux/module.h>
#include <linux/rtnetlink.h>
#include <linux/workqueue.h>

#define HOLD_MAX_S	110

static DECLARE_COMPLETION(taken);
static DECLARE_COMPLETION(unloading);

static void rtnl_holder_hold(struct work_struct *work)
{
	rtnl_lock();
	complete(&taken);
	WARN(!wait_for_completion_timeout(&unloading, HOLD_MAX_S * HZ),
	     "the test did not get on while RTNL was held");
	rtnl_unlock();
}

static DECLARE_WORK(holding, rtnl_holder_hold);

static int __init rtnl_holder_init(void)
{
	queue_work(system_long_wq, &holding);
	wait_for_completion(&taken);
	return 0;
}

static void __exit rtnl_holder_exit(void)
{
	complete(&unloading);
	flush_work(&holding);
}

module_init(rtnl_holder_init);
module_exit(rtnl_holder_exit);

MODULE_DESCRIPTION("Holds RTNL while it is loaded, for tests");
MODULE_LICENSE("GPL");
