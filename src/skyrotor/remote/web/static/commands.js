// Gives commands, and says what came of them. Requests can overtake one another on the way, so
// the jog pad's go one at a time, and Stop is repeated after any that was still under way.

import { post } from "./api.js";
import { toast } from "./toasts.js";

const STALE_MS = 1500;
const STOP_TRIES = 4;
const underWay = new Set();
let queue = Promise.resolve();
let stops = 0;
let given = 0;

const topicOf = (line) => line.split(" ")[0];

async function send(line, patienceMs) {
  const request = post(line, patienceMs);
  given += 1;
  underWay.add(request);
  const reply = await request;
  underWay.delete(request);
  return reply;
}

/** Give a command, show its reply, and return whether it was carried out. A `quiet` one shows only a refusal. */
export async function command(line, { quiet = false } = {}) {
  const [askedMs, stopsBefore, givenBefore] = [performance.now(), stops, given];
  const reply = await send(line, 30_000);
  // A slow success is old news once another command has been given.
  const isNews = !reply.ok || (!quiet && given === givenBefore + 1);
  if (isNews && stops === stopsBefore) toast(reply.text, { failed: !reply.ok, topic: topicOf(line), askedMs });
  return reply.ok;
}

/** Send after the pad's earlier commands. One that had to wait too long is dropped, and gives null. */
export function inTurn(line, { keeps = false } = {}) {
  const [askedMs, stopsBefore] = [performance.now(), stops];
  queue = queue.then(async () => {
    if (stops !== stopsBefore || (!keeps && performance.now() - askedMs > STALE_MS)) return null;
    const reply = await send(line, 3000);
    if (!reply.ok && stops === stopsBefore) toast(reply.text, { failed: true, topic: topicOf(line) });
    return reply;
  });
  return queue;
}

export async function stop() {
  stops += 1;
  const givenBefore = given;
  for (const request of underWay) {
    request.then(() => given === givenBefore && post("stop", 3000));
  }
  let reply = await post("stop", 1500);
  for (let tries = 1; !reply.reached && tries < STOP_TRIES; tries += 1) {
    toast("Stop has not got through. Trying again…", { failed: true, topic: "stop" });
    await new Promise((resolve) => setTimeout(resolve, 300));
    reply = await post("stop", 1500);
  }
  const text = reply.reached ? reply.text : "Stop did not get through. If the antenna is moving, cut the motors' power.";
  toast(text, { failed: !reply.ok, topic: "stop" });
}
