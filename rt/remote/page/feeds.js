// The feeds as they are now: a tile for each in the overview, and a card with all of its readings.
import {byId, h, show} from "./dom.js";
import {clock, duration, fixed, moment, percent, seconds} from "./format.js";

const RANKS = {critical: 0, warning: 1, notice: 2, ok: 2};
const OLD_SECONDS = 3;
const BAR_RANGE_DB = 60;

const isOld = (feed, now) => !feed.measured || now - seconds(feed.measured) > OLD_SECONDS;
const frame = (selector, feed, now, ...children) =>
  h(`${selector}.${feed.urgency}.${isOld(feed, now) ? "old" : ""}`, {"data-key": feed.name}, children);
const badge = feed => h("span.state", {"data-condition": feed.condition}, feed.condition);
const notes = feed => h("p.notes", feed.notes);
const age = feed => feed.measured ? `no readings since ${moment(seconds(feed.measured))}` : "no readings yet";

function bar(dbfs, ...text) {
  const fill = Math.min(Math.max(1 + (dbfs ?? -Infinity) / BAR_RANGE_DB, 0), 1);
  return h("div.bar.reading", {style: `--fill: ${Math.round(100 * fill)}%`}, text);
}

function tile(feed, now) {
  const highest = key => Math.max(...feed.channels.map(channel => channel[key] ?? -Infinity));
  const alarm = feed.alarms.find(raised => raised.alarm === feed.condition);
  const facts = feed.alarms.filter(raised => raised !== alarm).map(raised => raised.alarm);
  if (isOld(feed, now)) facts.push(age(feed));
  else if (highest("clipped_percent") > 0) facts.push(`${percent(highest("clipped_percent"))} clipped`);
  else if (feed.damage !== "clip") facts.push(`${percent(highest("damaged_percent"))} ${feed.damage}`);
  else if (feed.loudness_lufs !== null) facts.push(fixed(feed.loudness_lufs, 0, " LUFS"));
  if (!isOld(feed, now) && feed.channels.some(channel => channel.kind === "overload")) facts.push("cannot be repaired");
  return frame("div.tile", feed, now,
    h("a", {href: "#" + encodeURIComponent(feed.name), draggable: false}, feed.name),
    h("p", badge(feed), h("span.dim", alarm ? ` for ${duration(now - seconds(alarm.onset))}` : "")),
    h("p.dim", facts.join(" · ") || "\u00a0"), notes(feed), bar(highest("peak_in_dbfs")));
}

function detected(channel) {
  const level = channel.level_dbfs ?? channel.level_negative_dbfs;
  const words = [channel.kind + (level === null ? "" : " " + fixed(level, 1))];
  if (channel.kind === "overload") words.push("cannot be repaired");
  if (channel.corner_hz) words.push(`low cut ${fixed(channel.corner_hz, 0, " Hz")}`);
  if (channel.threshold_missed) words.push("threshold misses");
  return h("span." + (channel.threshold_missed ? "clip" : ""), words.join(", "));
}

function readings(feed, now) {
  const share = value => h("span." + (value > 0 ? "clip" : ""), percent(isOld(feed, now) ? null : value));
  const repairs = !feed.monitor_only;
  const columns = [
    ["Ch", c => c.channel],
    ["Clipped", c => share(c.clipped_percent)],
    feed.damage !== "clip" && [`Damaged (${feed.damage})`, c => share(c.damaged_percent)],
    ["Detected", detected],
    ["In dBFS", c => bar(c.peak_in_dbfs, fixed(c.peak_in_dbfs, 1))],
    repairs && ["Out dBFS", c => bar(c.peak_out_dbfs, fixed(c.peak_out_dbfs, 1))],
    ["dBTP", c => fixed(c.true_peak_dbtp, 1)],
    feed.channels.length > 1 && ["Phase", c => fixed(c.correlation, 2)],
    repairs && ["Lift", c => fixed(c.lift_db, 1, " dB")],
    repairs && ["Limiter", c => fixed(c.reduction_db, 1, " dB")],
    ["Load", c => fixed(c.load_percent, 0, " %")],
    ["Late", c => c.late_hops],
    feed.channels.some(c => c.invalid_samples) && ["NaN", c => h("span.clip", c.invalid_samples)],
  ].filter(Boolean);
  return h("div.scroll.reading", h("table.meters",
    h("thead", h("tr", columns.map(([heading]) => h("th", heading)))),
    h("tbody", feed.channels.map(channel => h("tr", columns.map(([, cell]) => h("td", cell(channel))))))));
}

function latestRepair({waveform: wave, damage}, now) {
  const top = 1.05 * Math.max(...wave.repaired.map(Math.abs), ...wave.clipped.map(Math.abs), 1e-9);
  const line = name => h("path." + name, {d: "M" + wave[name].map((y, x) => `${x} ${fixed(-y / top, 3)}`).join("L")});
  const time = seconds(wave.time);
  return h("figure",
    h("svg", {viewBox: `0 -1 ${wave.clipped.length} 2`, preserveAspectRatio: "none", role: "img"},
      line("clipped"), line("repaired")),
    h("figcaption", h("span.repair", "Repaired"), " over ", h("span.clip", damage === "clip" ? "clipped" : "damaged"),
      `: ${fixed(1000 * wave.seconds, 0, " ms")} of channel ${wave.channel} at ${clock(time)}`,
      now - time > OLD_SECONDS ? `, ${duration(now - time)} ago` : ""));
}

function card(feed, now) {
  const facts = [feed.monitor_only ? feed.source ?? "monitor only" : feed.dictionary];
  if (feed.delay_ms && !feed.monitor_only) facts.push(fixed(feed.delay_ms, 1, " ms"));
  if (feed.backup === "standby") facts.push("backup on standby");
  if (feed.osc_alias !== feed.name) facts.push(`OSC name ${feed.osc_alias}`);
  if (isOld(feed, now)) facts.push(age(feed));
  else if (feed.loudness_lufs !== null) facts.push(fixed(feed.loudness_lufs, 1, " LUFS"));
  return frame("section.card.feed", feed, now,
    h("header", h("h2", feed.name), badge(feed), h("span.facts.dim", facts.join(" · "))),
    h("ul.alarms", feed.alarms.map(a => h("li", `${a.alarm} since ${moment(seconds(a.onset))}: ${a.message}`))),
    notes(feed), readings(feed, now), feed.waveform && latestRepair(feed, now));
}

// `chosen` is the name of the one feed that gets a card, or empty for all.
export function showFeeds(status, chosen) {
  const now = seconds(status.time);
  const sorted = [...status.feeds].sort((a, b) => RANKS[a.urgency] - RANKS[b.urgency]);
  show(byId("overview"), sorted.map(feed => tile(feed, now)));
  show(byId("feeds"), status.feeds.filter(feed => !chosen || feed.name === chosen).map(feed => card(feed, now)));
}
