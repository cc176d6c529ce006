// The HTTP API, and the token that commands carry.

const KEY = "skyrotor-token";
let token = "";
let onLock = () => {};

export function setToken(text) {
  token = text.replace(/.*#token=/, "").replace(/[^\w.~-]/g, "");
  try {
    localStorage.setItem(KEY, token);
  } catch {
    // Storage is switched off, so the token lasts as long as the page.
  }
}

/** Take the token from the link, and out of the address bar; or else recall the last one. */
export function findToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    setToken(given);
    history.replaceState(null, "", location.pathname);
    return;
  }
  try {
    token = localStorage.getItem(KEY) ?? "";
  } catch {
    // As above.
  }
}

export function watchLock(listener) {
  onLock = listener;
}

const lastLine = (reply) => reply.split("\n").at(-1).replace(/^(ok|error) /, "");

/** Give one console command. Never throws: `reached` says whether the daemon answered. */
export async function post(command, patienceMs) {
  try {
    const response = await fetch("api/command", {
      method: "POST",
      headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
      body: JSON.stringify({ command }),
      signal: AbortSignal.timeout(patienceMs),
    });
    const { ok, reply } = await response.json();
    onLock(response.status === 401);
    return { ok, reached: true, text: lastLine(reply) };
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
