// The daemon writes for the console, in UTC. This puts its sentences in the page's words and zone.

import { localMoment, localTime, sentence } from "./format.js";

// Whole phrases that would not read well, or would not be true, word for word.
const PHRASES = [
  [/ `skyrotor history [^`]*` draws it\./, ""], // the page draws a scan's map itself
  ["`auto` resumes", "`auto` restarts"],
  [/^held: nothing moves/, "stopping, and then nothing moves"], // the bar says Held, once it is so
  [/\bheld (?=at the end)/, "kept "],
  [/^Nothing may move\. (?=It is stowed)/, ""],
  [/There is no schedule\. .*/, "There is no schedule to resume. The Schedule view says how to make one."],
  [/Let go, or send `turn \w+ 0`, and then/, "Let go, and then"],
  // The page names a pass by its target and time, and not by its id.
  [/^(booked|skipping) \S+: /, "$1 "],
  [/^\S+ is no longer (booked|skipped)/, "that pass is no longer $1"],
  [/ \(\w+-\d{6}(-\d\d)?\)/g, ""],
  [/ `(schedule|skyrotor history)` lists the ids\./, ""],
  [/`track` (a|the|it)\b/g, "track $1"],
  [/ ?`tune` lists [^.`]*\./g, ""],
  ["`schedule` and `passes` list", "`schedule` lists"],
  [/\bin `status`/g, "on this page"],
  [/\bgive (?=`(auto|sight drop all)`)/g, "press "],
  ["`unskip` drops it", "Unbook drops it"],
  [/, as in `tune \d+`/g, " in the menu"],
  [/, as in `tune ([\d.]+)`/g, ", as in $1"],
  [/`tune (\d+)` first/g, "choose channel $1 first"],
];

// What stands for a console command here: a button's label, or the place that shows the same.
const CONTROLS = [
  [/^(stop|park|home|hold|stow|release|sight|peak|scan|calibrate|track|book|skip|unskip|jog)\b(?! (drop|list))/, (_, word) => sentence(word)],
  [/^auto$/, "Resume"],
  [/^clear$/, "Clear fault"],
  [/^goto\b/, "Go to"],
  [/^(turn|trim)\b/, "Jog"],
  [/^position\b/, "Set up › Position"],
  [/^sight drop all$/, "Drop all"],
  [/^sight list$/, "the list of sightings"],
  [/^align off$/, "End"],
  [/^align\b/, "Align unaided"],
  [/^tune on$/, "a channel is chosen"],
  [/^tune off$/, "“Leave the radio alone”"],
  [/^(status|plan)$/, "this page"],
  [/^(schedule|passes)\b/, "the Schedule view"],
  [/^(history|log)\b/, "the History view"],
];
const WITHOUT_BUTTON = /^(alert|catalog|config|measure|offset|reload|shift|switches|tune)\b/;

function named(command) {
  for (const [pattern, label] of CONTROLS) {
    const found = pattern.exec(command);
    if (found) return typeof label === "string" ? label : label(...found);
  }
  // The rest are for a terminal or the config file, and are given as they must be typed there.
  return WITHOUT_BUTTON.test(command) ? `“skyrotor ctl ${command}”` : `“${command}”`;
}

function inPageZone(whole, day, time) {
  const ms = Date.parse(`${day ?? new Date().toISOString().slice(0, 10)}T${time}Z`);
  if (Number.isNaN(ms)) return whole;
  return day ? localMoment(ms) : localTime(ms);
}

/** Every sentence of the daemon's goes through this before it is shown. */
export function inPageWords(text) {
  const reworded = PHRASES.reduce((so, [phrase, better]) => so.replace(phrase, better), text)
    .replace(/`([^`]*)`/g, (_, command) => named(command))
    .replace(/(?:(\d{4}-\d\d-\d\d) )?(\d\d:\d\d(?::\d\d)?) UTC/g, inPageZone)
    .replace(/(?<=\. )(track|th(is|e)|choose) /g, sentence);
  return sentence(reworded);
}
