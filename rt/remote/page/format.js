// Numbers and times as an engineer reads them. Times are in the browser's zone.
export const fixed = (value, digits, unit = "") =>
  value === null || value === undefined ? "–" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") + unit;

export function percent(value) {
  if (value > 0 && value < 0.01) return "<0.01 %";
  return fixed(value, !value || value >= 9.95 ? 0 : value >= 0.995 ? 1 : 2, " %");
}

export function duration(seconds) {
  const whole = Math.round(Math.max(seconds, 0)), minutes = Math.floor(whole / 60), hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  if (minutes) return `${minutes} min ${whole % 60} s`;
  return `${whole < 10 ? +fixed(Math.max(seconds, 0), 1) : whole} s`;
}

// A severity under that of the grade "annoying".
export const isMild = severity => severity !== null && severity < 1.95;

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export const seconds = time => Date.parse(time) / 1000;
const formatter = options => {
  const format = new Intl.DateTimeFormat([], {hourCycle: "h23", ...options});
  return unix => format.format(1000 * unix);
};
export const clock = formatter({timeStyle: "medium"});
export const minute = formatter({timeStyle: "short"});
export const day = formatter({month: "short", day: "numeric"});
export const moment = unix => `${day(unix)} ${clock(unix)}`;
