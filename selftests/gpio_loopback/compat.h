/* SPDX-License-Identifier: GPL-2.0 */
/* This file hides the differences between the kernels' interfaces for a gpiochip's interrupts. */
#ifndef _GPIO_LOOPBACK_COMPAT_H
#define _GPIO_LOOPBACK_COMPAT_H

#include <linux/gpio/driver.h>
#include <linux/irq.h>

/* generic_handle_irq_safe() came in 5.18. */
#ifndef BSC_HAVE_HANDLE_IRQ_SAFE
static inline void generic_handle_irq_safe(unsigned int irq)
{
	unsigned long flags;

	local_irq_save(flags);
	generic_handle_irq(irq);
	local_irq_restore(flags);
}
#endif

/*
 * Until 5.19, gpiolib wrote its own operations into the irq_chip, and they did the rest. It left
 * some of them there when the chip was removed, so each probe gives it a fresh copy.
 */
#ifndef BSC_HAVE_IRQCHIP_IMMUTABLE
static inline void gpio_irq_chip_set_chip(struct gpio_irq_chip *girq, const struct irq_chip *chip)
{
	static struct irq_chip copy;

	copy = *chip;
	girq->chip = &copy;
}

#define IRQCHIP_IMMUTABLE			0
#define GPIOCHIP_IRQ_RESOURCE_HELPERS		.irq_request_resources = NULL
#define gpiochip_enable_irq(...)		do { } while (0)
#define gpiochip_disable_irq(...)		do { } while (0)
#endif

#endif /* _GPIO_LOOPBACK_COMPAT_H */
