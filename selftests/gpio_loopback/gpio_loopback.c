// SPDX-License-Identifier: GPL-2.0
/* A gpiochip for tests, since stock kernels have no gpio-sim. Each wire joins
 * line N, which can drive it, to line WIRES + N, which can only read it. The last
 * four inputs have no interrupt, like those of many port expanders.
 *
 * Beside the platform device in sysfs:
 *	levels	reads the wires, in hexadecimal
 *	toggle	takes N, and inverts wire N
 *	pulse	takes N, and inverts wire N for PULSE_US
 */
#include <linux/delay.h>
#include <linux/gpio/driver.h>
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "compat.h"

#define WIRES		24
#define POLLED_WIRES	4
#define PULSE_US	5

static unsigned long wires;
static DECLARE_BITMAP(unmasked, 2 * WIRES);
static struct platform_device *device;
static struct gpio_chip chip;

/* Both edges raise the interrupt, since bscd always asks for both. */
static void signal_edge(unsigned int wire)
{
	if (test_bit(WIRES + wire, unmasked))
		generic_handle_irq_safe(irq_find_mapping(chip.irq.domain, WIRES + wire));
}

static void toggle_wire(unsigned int wire)
{
	change_bit(wire, &wires);
	signal_edge(wire);
}

static int loopback_get(struct gpio_chip *gc, unsigned int line)
{
	return test_bit(line % WIRES, &wires);
}

static int loopback_drive(struct gpio_chip *gc, unsigned int line, int value)
{
	if (line >= WIRES)
		return -EIO;
	if (test_bit(line, &wires) != !!value)
		toggle_wire(line);
	return 0;
}

#ifdef BSC_HAVE_GPIO_SET_RESULT
#define loopback_set	loopback_drive
#else
static void loopback_set(struct gpio_chip *gc, unsigned int line, int value)
{
	loopback_drive(gc, line, value);
}
#endif

static int loopback_direction_input(struct gpio_chip *gc, unsigned int line)
{
	return 0;
}

static void loopback_irq_mask(struct irq_data *data)
{
	clear_bit(irqd_to_hwirq(data), unmasked);
	gpiochip_disable_irq(&chip, irqd_to_hwirq(data));
}

static void loopback_irq_unmask(struct irq_data *data)
{
	gpiochip_enable_irq(&chip, irqd_to_hwirq(data));
	set_bit(irqd_to_hwirq(data), unmasked);
}

static int loopback_irq_set_type(struct irq_data *data, unsigned int type)
{
	return type == IRQ_TYPE_EDGE_BOTH ? 0 : -EINVAL;
}

static void loopback_irq_lines(struct gpio_chip *gc, unsigned long *valid, unsigned int lines)
{
	bitmap_zero(valid, lines);
	bitmap_set(valid, WIRES, WIRES - POLLED_WIRES);
}

static const struct irq_chip loopback_irq_chip = {
	.name = KBUILD_MODNAME,
	.irq_mask = loopback_irq_mask,
	.irq_unmask = loopback_irq_unmask,
	.irq_set_type = loopback_irq_set_type,
	.flags = IRQCHIP_IMMUTABLE,
	GPIOCHIP_IRQ_RESOURCE_HELPERS,
};

static int parse_wire(const char *text)
{
	unsigned int wire;

	return kstrtouint(text, 10, &wire) || wire >= WIRES ? -EINVAL : wire;
}

static ssize_t levels_show(struct device *dev, struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%06lx\n", READ_ONCE(wires));
}

static ssize_t toggle_store(struct device *dev, struct device_attribute *attr, const char *text,
			    size_t len)
{
	int wire = parse_wire(text);

	if (wire < 0)
		return wire;
	toggle_wire(wire);
	return len;
}

/* The interrupt comes when the pulse is over, as it does on a busy machine. */
static ssize_t pulse_store(struct device *dev, struct device_attribute *attr, const char *text,
			   size_t len)
{
	int wire = parse_wire(text);

	if (wire < 0)
		return wire;
	change_bit(wire, &wires);
	udelay(PULSE_US);
	toggle_wire(wire);
	return len;
}

static DEVICE_ATTR_RO(levels);
static DEVICE_ATTR_WO(toggle);
static DEVICE_ATTR_WO(pulse);

static struct attribute *loopback_attrs[] = {
	&dev_attr_levels.attr,
	&dev_attr_toggle.attr,
	&dev_attr_pulse.attr,
	NULL
};
ATTRIBUTE_GROUPS(loopback);

static int loopback_probe(struct platform_device *pdev)
{
	wires = 0;
	bitmap_zero(unmasked, 2 * WIRES);
	chip = (struct gpio_chip){
		.label = KBUILD_MODNAME,
		.parent = &pdev->dev,
		.owner = THIS_MODULE,
		.base = -1,
		.ngpio = 2 * WIRES,
		.get = loopback_get,
		.set = loopback_set,
		.direction_input = loopback_direction_input,
		.direction_output = loopback_drive,
		.irq.handler = handle_simple_irq,
		.irq.init_valid_mask = loopback_irq_lines,
	};
	gpio_irq_chip_set_chip(&chip.irq, &loopback_irq_chip);
	return devm_gpiochip_add_data(&pdev->dev, &chip, NULL);
}

static struct platform_driver loopback_driver = {
	.driver.name = KBUILD_MODNAME,
	.driver.dev_groups = loopback_groups,
	.probe = loopback_probe,
};

static int __init loopback_init(void)
{
	int err = platform_driver_register(&loopback_driver);

	if (err)
		return err;
	device = platform_device_register_simple(KBUILD_MODNAME, PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(device))
		platform_driver_unregister(&loopback_driver);
	return PTR_ERR_OR_ZERO(device);
}

static void __exit loopback_exit(void)
{
	platform_device_unregister(device);
	platform_driver_unregister(&loopback_driver);
}

module_init(loopback_init);
module_exit(loopback_exit);
MODULE_DESCRIPTION("GPIO lines wired to each other, for tests");
MODULE_LICENSE("GPL");
