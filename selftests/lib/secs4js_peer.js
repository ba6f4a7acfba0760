// SPDX-License-Identifier: GPL-2.0
// usage: node secs4js_peer.js ACTIVE_PORT PASSIVE_PORT TTY
//
// secs4js as a host that connects, as a host that listens, and as serial equipment. Each
// answers a primary with its body inside a list. A line "WHO STREAM FUNCTION SIZE" on standard
// input makes one of them ask, with a text of that size; the reply is printed as JSON.
const { pathToFileURL } = require("url");
const [activePort, passivePort, path] = process.argv.slice(2);

import(pathToFileURL(require.resolve("secs4js"))).then(async (secs) => {
	const host = { ip: "127.0.0.1", deviceId: 7, isEquip: false, timeoutT6: 120 };
	const peers = {
		active: new secs.HsmsActiveCommunicator({
			...host, port: +activePort, linkTestInterval: 200,
		}),
		passive: new secs.HsmsPassiveCommunicator({ ...host, port: +passivePort }),
		equipment: new secs.Secs1SerialCommunicator({
			path, baudRate: 9600, deviceId: 7, isEquip: true, timeoutT1: 20,
		}),
	};

	for (const peer of Object.values(peers)) {
		peer.on("message", (m) => peer.reply(m, m.stream, m.func + 1, secs.L(m.body)));
		await peer.open();
	}
	await peers.active.untilConnected();
	console.log("open");

	for await (const line of require("readline").createInterface({ input: process.stdin })) {
		const [who, stream, func, size] = line.split(" ");
		const reply = await peers[who].send(+stream, +func, true, secs.A("x".repeat(size)));

		console.log(JSON.stringify([reply.stream, reply.func, reply.body.value]));
	}
	process.exit();
});
