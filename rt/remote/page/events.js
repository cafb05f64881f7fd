// The history's events, newest first.
import {byId, h, show} from "./dom.js";
import {count, duration, fixed, isMild, moment, percent, seconds} from "./format.js";

// Events of one kind that begin this close together on several feeds have one cause, and share a row.
const TOGETHER_SECONDS = 5;
const LEAST_GROUP = 3;
const FLOOR_DB = -200;
const HEADINGS = ["Onset", "Duration", "Feed", "Event", "Worst", ""];
const ENDINGS = {ongoing: " so far", unknown: " or more", exit: ", until exit", removed: ", until removed",
                 disarmed: ", until disarmed", "turned-off": ", until turned off"};

const feedCount = events => new Set(events.map(event => event.feed)).size;

function grouped(events) {
  const groups = [], latest = new Map();
  for (const event of events) {
    const open = latest.get(event.kind);
    if (open && seconds(event.onset) - seconds(open[0].onset) <= TOGETHER_SECONDS) open.push(event);
    else groups.push(latest.set(event.kind, [event]).get(event.kind));
  }
  return groups.flatMap(group => feedCount(group) >= LEAST_GROUP ? [group] : group.map(event => [event]))
    .sort(([a], [b]) => seconds(b.onset) - seconds(a.onset));
}

function worst(event) {
  if (event.kind === "phase") return `correlation ${fixed(event.worst, 2)}`;
  // A bare count says nothing that the message does not.
  if (event.worst === null || !event.unit) return "";
  if (event.worst <= FLOOR_DB) return "no sound";
  const value = event.unit === "%" ? percent(event.worst) : `${fixed(event.worst, 1)} ${event.unit}`;
  return value + (event.grade ? `, ${event.grade}` : "");
}

const keyOf = event => ({"data-key": JSON.stringify([event.feed, event.kind, event.onset, event.channel])});
const lasts = event => event.ending === "ongoing";
const colour = event => !event.alarm ? "ok" : lasts(event) ? "critical" : "warning";
const length = event => duration(event.seconds) + (ENDINGS[event.ending] ?? "");

function row(event) {
  const {capture_before: before, capture_after: after} = event, onset = moment(seconds(event.onset));
  const who = (event.feed ?? "all feeds") + (event.channel ? `, ch ${event.channel}` : "");
  return h("div.event." + colour(event), keyOf(event),
    h("span", onset), h("span", length(event)), h("span.who", who), h("span.kind", event.kind),
    h("span.worst", worst(event)), h("span.message.dim", event.message),
    h("span", before && h("button.play", {type: "button", "data-before": before, "data-after": after ?? "",
      "data-channel": event.channel ?? 1, "data-title": `${who}: ${event.kind}, ${onset}`}, "Play")));
}

function groupRow(group) {
  const most = key => group.reduce((a, b) => b[key] > a[key] ? b : a);
  const names = events => [...new Set(events.map(event => event.feed))].join(", ");
  const longest = most("seconds"), lasting = group.filter(lasts), over = group.filter(event => !lasts(event));
  const gravest = lasting.find(event => event.alarm) ?? group.find(event => event.alarm);
  const varies = group.some(event => longest.seconds - event.seconds > TOGETHER_SECONDS);
  const isPartlyOver = lasting.length > 0 && over.length > 0;
  return h("details", keyOf(group[0]),
    h("summary." + colour(gravest ?? longest),
      h("span", moment(seconds(group[0].onset))), h("span", varies && !lasts(longest) && "up to ", length(longest)),
      h("span.who", count(feedCount(group), "feed"), isPartlyOver && `, still ${feedCount(lasting)}`),
      h("span.kind", longest.kind), h("span.worst", longest.grade && worst(most("severity"))),
      h("span.message.dim", isPartlyOver ? `Still: ${names(lasting)}. Over: ${names(over)}` : names(group))),
    group.map(row));
}

export function showEvents(history, mostRows) {
  const gaps = history.unknown.filter(gap => gap.from !== history.from && gap.to !== history.to).map(gap => ({
    feed: null, kind: "unknown", onset: gap.from, seconds: seconds(gap.to) - seconds(gap.from), worst: null,
    message: "unclipd did not run, or could not write its history"}));
  const isWanted = event => (event.alarm || !byId("only-alarms").checked) &&
    !(isMild(event.severity) && byId("no-mild").checked);
  const groups = grouped([...history.events.filter(isWanted), ...gaps]);
  const unlisted = history.feeds.reduce((sum, feed) => sum + feed.event_count, 0) -
    history.events.filter(event => event.feed !== null).length;
  show(byId("events"),
    groups.length ? h("div.event.headings.dim", HEADINGS.map(heading => h("span", heading)))
      : h("p.dim", "None in the time that was measured."),
    groups.slice(0, mostRows).map(group => group.length > 1 ? groupRow(group) : row(group[0])),
    unlisted > 0 && h("p.dim", `Not listed: ${count(unlisted, "more event")}. Choose one feed or a shorter time.`));
  byId("more").hidden = groups.length <= mostRows;
}
