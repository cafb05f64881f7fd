// A lane for each feed: how much was clipped, when alarms were up, and when nothing is known.
import {byId, h, show} from "./dom.js";
import {day, duration, isMild, minute, moment, percent, seconds} from "./format.js";

const TICK_MINUTES = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 7200, 14400];
const DECADES = ["100 %", "10 %", "1 %", "0.1 %", "0.01 %"];
const LEAST_BAR = 8;
const NO_PROGRAMME = ["silence", "source-lost", "unconnected", "output"];
// Of one kind and feed, in an answer of the daemon.
const MOST_EVENTS = 100;

// Round local times, counted on the calendar so that they stay round when the clocks change.
function ticksOf(from, to, most) {
  const step = TICK_MINUTES.find(minutes => (to - from) / 60 / minutes <= most) ?? TICK_MINUTES.at(-1);
  const ticks = new Set();
  for (let minutes = 0, time = 0; time < to; minutes += step) {
    time = new Date(1000 * from).setHours(0, minutes, 0, 0) / 1000;
    if (time > from && time < to) ticks.add(time);
  }
  return [...ticks];
}

const tickLabel = time => new Date(1000 * time).setHours(0, 0, 0, 0) === 1000 * time ? day(time) : minute(time);

// The seconds of a span that these events cover, which are in order and may overlap.
function covered(events, from, to) {
  let sum = 0;
  for (const event of events) {
    const end = Math.max(Math.min(seconds(event.end), to), from);
    sum += Math.max(end - Math.max(seconds(event.onset), from), 0);
    from = end;
  }
  return sum;
}

function verdict({watched_seconds: watched}, worst, span) {
  if (worst > 0) return `at worst ${percent(worst)} clipped`;
  if (!watched) return "not measured";
  return watched < span / 2 ? `measured for only ${duration(watched)}` : `0 % clipped in ${duration(watched)}`;
}

// `names` are the feeds to show, in order.
export function showTimeline(history, names) {
  const from = seconds(history.from), to = Math.max(seconds(history.to), from + 1), timeline = byId("timeline");
  const place = time => Math.min(Math.max(100 * (time - from) / (to - from), 0), 100);
  const stretch = (kind, start, end, title) => h("i." + kind, {
    style: `left: min(${place(seconds(start))}%, 100% - 4px); width: ${place(seconds(end)) - place(seconds(start))}%`,
    title: `${title}, ${moment(seconds(start))} to ${moment(seconds(end))}`});
  const rem = parseFloat(getComputedStyle(timeline).fontSize);
  const ticks = ticksOf(from, to, timeline.clientWidth / rem / 5.5);
  const axis = () => h("div.axis.dim", ticks.filter(time => place(time) < 97).map(time =>
    h("span", {style: `left: ${place(time)}%`}, tickLabel(time))));
  const tall = names.length < 3;

  function bar(step) {
    const start = seconds(step.time), x = place(start), share = step.worst_clipped_percent;
    const height = Math.max(100 + 100 * (Math.log10(share) - 2) / (DECADES.length - 1), LEAST_BAR);
    const width = Math.max(place(start + history.step_seconds) - x, 0.3);
    return h("rect.bars." + (isMild(step.severity) ? "mild" : ""), {x: Math.min(x, 100 - width), width, y: 100 - height, height},
      h("title", `${moment(start)}: at worst ${percent(share)}, on average ${percent(step.clipped_percent)}`));
  }

  function lane(name) {
    const feed = history.feeds.find(known => known.name === name) ?? {meters: [], unknown: [history]};
    const events = history.events.filter(event => event.feed === name || event.feed === null);
    const clipped = feed.meters.filter(step => step.worst_clipped_percent > 0);
    const worst = Math.max(0, ...clipped.map(step => step.worst_clipped_percent),
      ...events.filter(event => event.kind === "clipping").map(event => event.worst));
    const alarms = events.filter(event => event.alarm && event.kind !== "clipping");
    const outages = alarms.filter(event => NO_PROGRAMME.includes(event.kind));
    const lost = (outages.length < MOST_EVENTS ? "" : "at least ") + duration(covered(outages, from, to));
    const grid = "M0 25H100M0 50H100M0 75H100" + ticks.map(time => `M${place(time)} 0V100`).join("");
    return h("div.lane", {"data-key": name},
      h("p", h("strong", name), h("span.dim", verdict(feed, worst, to - from)),
        outages.length > 0 && h("span.dim.lost", `no programme for ${lost}`)),
      h("div.scale", DECADES.filter((_, i) => tall || i % 2 === 0).map(label => h("span", label))),
      h("div.plot",
        feed.unknown.map(gap => stretch("unknown", gap.from, gap.to, "Not measured")),
        h("svg", {viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img"},
          h("path.grid", {d: grid}), clipped.map(bar)),
        alarms.map(event => stretch(outages.includes(event) ? "outage" : "alarm", event.onset, event.end, event.kind))));
  }

  timeline.classList.toggle("tall", tall);
  show(byId("period"), `${moment(from)} to ${moment(to)}`);
  show(timeline, names.length > 4 && axis(), names.map(lane), axis());
}
