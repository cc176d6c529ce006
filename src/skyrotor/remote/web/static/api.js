// The HTTP API, and the token that commands carry.

const KEY = "skyrotor-token";
let token = "";
let onLock = () => {};

try {
  token = localStorage.getItem(KEY) ?? "";
} catch {
  // Storage is switched off, so a token lasts as long as the page.
}

export const hasToken = () => token !== "";

export function setToken(text) {
  token = text;
  try {
    localStorage.setItem(KEY, token);
  } catch {
    // As above.
  }
}

export function watchLock(listener) {
  onLock = listener;
}

const lastLine = (reply) => reply.split("\n").at(-1).replace(/^(ok|error) /, "");

/** Give one console command. Never throws: `reached` says whether the daemon answered. */
export async function post(command, patienceMs, bearer = token) {
  try {
    const response = await fetch("api/command", {
      method: "POST",
      headers: { "Content-Type": "application/json", ...(bearer && { Authorization: `Bearer ${bearer}` }) },
      body: JSON.stringify({ command }),
      signal: AbortSignal.timeout(patienceMs),
    });
    const { ok, reply } = await response.json();
    const locked = response.status === 401;
    if (bearer === token) onLock(locked);
    return { ok, reached: true, locked, text: locked ? "This page is view only, as it lacks the right token." : lastLine(reply) };
  } catch {
    return { ok: false, reached: false, text: "The station did not answer. Check the connection." };
  }
}

/** Return a route's data, or `{ problem }` with a sentence and any HTTP `status`. */
export async function get(route) {
  try {
    const response = await fetch(route, { signal: AbortSignal.timeout(60_000) });
    const data = await response.json();
    return response.ok ? data : { problem: lastLine(data.reply), status: response.status };
  } catch {
    return { problem: "The station did not answer." };
  }
}
