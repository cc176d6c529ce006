// The report for a forum. It is shown first, and what is copied or saved is just what was shown.

import { byId, html, setText } from "./dom.js";

async function make() {
  setText("report-note", "Making the report…");
  try {
    const response = await fetch("api/report", { signal: AbortSignal.timeout(60_000) });
    if (!response.ok) throw new Error(response.statusText);
    byId("report-text").value = await response.text();
  } catch {
    return setText("report-note", "The station gave no report. Check the connection, or run skyrotor report on it.");
  }
  byId("report-text").hidden = byId("report-copy").disabled = byId("report-download").disabled = false;
  setText("report-note", "The report is below.");
}

/** Not by navigator.clipboard, which a page on plain HTTP does not have. */
function copy() {
  byId("report-text").focus({ preventScroll: true });
  byId("report-text").select();
  const copied = document.execCommand("copy");
  setText("report-note", copied ? "Copied." : "This browser would not copy it. It is selected, for you to copy.");
}

function download() {
  const href = `data:text/plain;charset=utf-8,${encodeURIComponent(byId("report-text").value)}`;
  html("a", { href, download: "skyrotor-report.txt" }).click();
}

export function startReport() {
  byId("report-make").addEventListener("click", make);
  byId("report-copy").addEventListener("click", copy);
  byId("report-download").addEventListener("click", download);
}
