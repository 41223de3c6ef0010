// Print each swxd alert once, in order, as a line of JSON.
//
//   npm install
//   node alerts.mjs [PUBLISH_URL REQUEST_URL [NAME.key_secret]]

import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Request, Subscriber } from "zeromq";

const [publish = "tcp://127.0.0.1:5570", request = "tcp://127.0.0.1:5571", secret] =
  process.argv.slice(2);
const SILENCE_MS = 15_000; // Three heartbeats.

const readKey = (file, kind) => readFileSync(file, "utf8").match(`${kind}-key = "(.{40})"`)[1];
const keys = secret && {
  curvePublicKey: readKey(secret, "public"),
  curveSecretKey: readKey(secret, "secret"),
  curveServerKey: readKey(join(dirname(secret), "server.key"), "public"),
};
const options = { linger: 0, receiveTimeout: SILENCE_MS, ...keys };

let stream, run;
let seq = 0;

async function ask(question) {
  const socket = new Request({ ...options, sendTimeout: SILENCE_MS });
  try {
    socket.connect(request);
    await socket.send(JSON.stringify(question));
    const [body] = await socket.receive();
    const reply = JSON.parse(body);
    if (reply.error) throw new Error(reply.error);
    return reply;
  } finally {
    socket.close();
  }
}

function handOver(alert) {
  console.log(JSON.stringify(alert));
  seq = alert.seq;
}

async function take(message) {
  if (message.stream !== stream) {
    console.error("swxd has a new alert log");
    [stream, seq] = [message.stream, 0];
  }
  if (message.type === "status" && message.run !== run) {
    console.error("swxd has restarted");
    run = message.run;
  }
  if (message.type === "alert" && message.seq === seq + 1) handOver(message);
  // The heartbeat carries `seq` too, so even the loss of the last alert shows.
  while (seq < message.seq) {
    const page = await ask({ op: "alerts", after: seq });
    if (page.stream !== stream || page.alerts.length === 0) break;
    page.alerts.forEach(handOver);
  }
}

async function follow() {
  if (stream === undefined) {
    const snapshot = await ask({ op: "snapshot" });
    snapshot.alerts.sort((a, b) => a.seq - b.seq).forEach(handOver);
    ({ stream, seq, run } = snapshot.status);
  }
  const socket = new Subscriber(options);
  try {
    socket.connect(publish);
    socket.subscribe("alert.", "status");
    for (;;) {
      const [, body] = await socket.receive();
      await take(JSON.parse(body));
    }
  } finally {
    socket.close();
  }
}

for (;;) {
  try {
    await follow();
  } catch (error) {
    if (error.code !== "EAGAIN") throw error;
    console.error("swxd is silent: this is not an all clear");
  }
}
