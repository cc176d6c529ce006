// Gives commands, and says what came of them. Requests can overtake one another on the way, so
// the jog pad's go one at a time, and Stop is repeated after any that was still under way.

import { post } from "./api.js";
import { byId } from "./dom.js";
import { inPageWords } from "./wording.js";

const STALE_MS = 1500;
const STOP_TRIES = 4;
const underWay = new Set();
let queue = Promise.resolve();
let stops = 0;
let given = 0;
let fading;

function toast(text, failed, ms = failed ? 8000 : 3000) {
  byId("toast").textContent = inPageWords(text);
  byId("toast").classList.toggle("failed", failed);
  clearTimeout(fading);
  fading = setTimeout(() => byId("toast").replaceChildren(), ms);
}

async function send(line, patienceMs) {
  const request = post(line, patienceMs);
  given += 1;
  underWay.add(request);
  const reply = await request;
  underWay.delete(request);
  return reply;
}

/** Give a command, show its reply, and return whether it was carried out. */
export async function command(line) {
  const [stopsBefore, givenBefore] = [stops, given];
  const reply = await send(line, 30_000);
  // A slow success must not cover the refusal of a later command.
  const isNews = !reply.ok || given === givenBefore + 1;
  if (stops === stopsBefore && isNews) toast(reply.text, !reply.ok);
  return reply.ok;
}

/** Send after the pad's earlier commands. One that had to wait too long is dropped, and gives null. */
export function inTurn(line, { keeps = false } = {}) {
  const [askedMs, stopsBefore] = [performance.now(), stops];
  queue = queue.then(async () => {
    if (stops !== stopsBefore || (!keeps && performance.now() - askedMs > STALE_MS)) return null;
    const reply = await send(line, 3000);
    if (!reply.ok && stops === stopsBefore) toast(reply.text, true);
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
    toast("Stop has not got through. Trying again…", true);
    await new Promise((resolve) => setTimeout(resolve, 300));
    reply = await post("stop", 1500);
  }
  if (reply.reached) toast(reply.text, !reply.ok);
  else toast("Stop did not get through. If the antenna is moving, cut the motors' power.", true, 30_000);
}
