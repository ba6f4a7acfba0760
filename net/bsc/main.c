// SPDX-License-Identifier: GPL-2.0
/*
 * This file loads and unloads the module. The module has no alias on purpose: with one, any
 * user could load it by opening a socket.
 */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "socket.h"

static int family = AF_BSC;
module_param(family, int, 0444);
MODULE_PARM_DESC(family, "Socket family number (default 22)");

struct workqueue_struct *bsc_workqueue __ro_after_init;
/* Calls that can hang on a device have a queue of their own, so they hold up no line's timers. */
struct workqueue_struct *bsc_modem_workqueue __ro_after_init;

static int __init bsc_init(void)
{
	int err;

	if (family <= AF_UNSPEC || family >= NPROTO) {
		pr_err("family must be 1..%d\n", NPROTO - 1);
		return -EINVAL;
	}

	bsc_netlink_init();
	bsc_sysfs_init();
	bsc_workqueue = alloc_workqueue("bsc", WQ_UNBOUND | WQ_HIGHPRI, 0);
	if (!bsc_workqueue)
		return -ENOMEM;
	bsc_modem_workqueue = alloc_workqueue("bsc_modem", WQ_UNBOUND | WQ_HIGHPRI, 0);
	if (!bsc_modem_workqueue) {
		err = -ENOMEM;
		goto destroy_workqueue;
	}

	err = register_netdevice_notifier(&bsc_device_notifier);
	if (err)
		goto destroy_modem_workqueue;
	err = rtnl_link_register(&bsc_link_ops);
	if (err)
		goto unregister_notifier;
	err = bsc_family_register(family);
	if (err == -EEXIST) {
		/* modprobe would take EEXIST for "already loaded", and report success. */
		pr_err("socket family %d is taken; family= picks another\n", family);
		err = -EBUSY;
	}
	if (err)
		goto unregister_link;
	return 0;

unregister_link:
	rtnl_link_unregister(&bsc_link_ops);
unregister_notifier:
	unregister_netdevice_notifier(&bsc_device_notifier);
destroy_modem_workqueue:
	destroy_workqueue(bsc_modem_workqueue);
destroy_workqueue:
	destroy_workqueue(bsc_workqueue);
	return err;
}

static void __exit bsc_exit(void)
{
	bsc_family_unregister();
	rtnl_link_unregister(&bsc_link_ops);
	unregister_netdevice_notifier(&bsc_device_notifier);
	destroy_workqueue(bsc_modem_workqueue);
	destroy_workqueue(bsc_workqueue);
}

module_init(bsc_init);
module_exit(bsc_exit);

MODULE_DESCRIPTION("SECS-I and bisync lines, and the AF_BSC socket family");
MODULE_LICENSE("GPL");
