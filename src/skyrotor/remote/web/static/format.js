// Numbers and times, as people read them.

export const NONE = "–";
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const CLOCK = new Intl.DateTimeFormat(undefined, { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
const SECONDS = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short" });
const ZONE = new Intl.DateTimeFormat("en", { timeZoneName: "short" });

export function number(value, digits, plus = "") {
  const size = Math.abs(value).toFixed(digits);
  return (Number(size) === 0 ? "" : value < 0 ? "−" : plus) + size;
}

export const degrees = (value, digits = 1, plus = "") =>
  value == null ? NONE : `${number(value, digits, plus)}°`;

export function distance(km) {
  if (km == null) return NONE;
  return km < 1e7 ? `${Math.round(km).toLocaleString("en")} km` : `${(km / 149597871).toFixed(3)} au`;
}

export function countdown(ms) {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  if (hours) return `${hours} h ${minutes} min`;
  return minutes ? `${minutes} min ${String(seconds % 60).padStart(2, "0")} s` : `${seconds} s`;
}

export const compass = (azimuth) => COMPASS[Math.round(azimuth / 45) % 8];
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// Every time on the page is in the browser's zone. Each of these takes milliseconds or ISO 8601.
export const localTime = (time) => CLOCK.format(new Date(time));
export const localSeconds = (time) => SECONDS.format(new Date(time));
export const localDay = (time) => DAY.format(new Date(time));
export const localZone = (time) => ZONE.formatToParts(new Date(time)).find((part) => part.type === "timeZoneName").value;

/** A pass's length, roughly. */
export function timeSpan(ms) {
  const minutes = Math.max(1, Math.round(ms / 60_000));
  return minutes < 100 ? `${minutes} min` : `${Math.round(minutes / 60)} h`;
}

/** Takes a row of `api/passes`. */
export function passFacts(pass) {
  const details = [`Peak ${degrees(pass.peak_elevation_deg, 0)}`];
  if (pass.rise && pass.set) {
    details.push(timeSpan(Date.parse(pass.set) - Date.parse(pass.rise)));
    details.push(`${compass(pass.rise_azimuth_deg)}–${compass(pass.set_azimuth_deg)}`);
  } else if (!pass.set) {
    details.push("stays up");
  }
  return details.join(" · ");
}

let today = null;

/** By the daemon's clock, which a simulation may have set to any date. */
export function setToday(time) {
  today = new Date(time).toDateString();
}

/** The time, with the day unless that is today. */
export const localMoment = (time) =>
  new Date(time).toDateString() === today ? localTime(time) : `${localTime(time)} on ${localDay(time)}`;
