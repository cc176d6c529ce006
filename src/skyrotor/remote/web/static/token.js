// Takes the token from a link or from the form. One that the daemon refuses never replaces another.

import { hasToken, post, setToken, watchLock } from "./api.js";
import { copyOf, onSubmit } from "./dom.js";
import { toast } from "./toasts.js";

export const tokenForm = copyOf("token-template");
let offered = null; // until the daemon has said whether it is good
let locked = false;

export const isLocked = () => locked;

/** Any command tells whether a token is good; this one changes nothing. */
export async function tryToken() {
  const candidate = offered;
  if (candidate) {
    const { reached, locked: refused } = await post("status", 5000, candidate);
    if (!reached || candidate !== offered) return;
    offered = null;
    if (!refused) setToken(candidate);
    else toast(`That token is wrong or out of date${hasToken() ? ", so this browser keeps the one it had" : ""}.`, { failed: true });
  }
  await post("status", 5000);
}

function offer(text) {
  offered = text.replace(/.*#token=/, "").replace(/[^\w.~-]/g, "");
  tryToken();
}

/** Take the token from the link, and out of the address bar. */
function readLink() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!given) return;
  history.replaceState(null, "", location.pathname);
  offer(given);
}

export function startToken() {
  watchLock((refused) => { locked = refused; });
  addEventListener("hashchange", readLink);
  readLink();
  onSubmit(tokenForm, () => {
    offer(tokenForm.querySelector("input").value);
    tokenForm.reset();
  });
}
