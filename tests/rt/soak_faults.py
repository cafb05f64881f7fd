"""The soak's faults. They strike an inserted feed, the chain, whose listener must always hear the programme once."""
import signal
import time
from collections import Counter

from rt_support import UNCLIPD, Pilot, run, wait_for

RATE = 48000
# JACK takes a moment to pass a new delay on.
LONGEST_OUTDATED_SECONDS = 0.5
PAUSE_SECONDS = 0.3
# For this long after its ports appear, a direct link counts as a starting program's.
STARTING_SECONDS = 3
ENDS = [(f"pilot-source:1_{channel}", f"pilot-sink:1_{channel}") for channel in (1, 2)]
AT_REST = {"name": "air", "preset": "broadcast", "delay": 0, "cue": "off", "client": "unclip"}
CHOICES = {"name": ["air", "ari"], "preset": ["live", "broadcast", "studio"], "delay": [0, 200, 400],
           "cue": ["off", "repair"], "client": ["unclip", "own"]}


class Chain:
    def __init__(self, jack, path, random, other_feeds):
        self.jack, self.path, self.random, self.other_feeds = jack, path, random, other_feeds
        self.daemon = self.pilot = None
        self.keys, self.deck, self.connected_at = AT_REST, [], 0
        self.findings, self.done, self.longest_outdated = [], Counter(), 0
        path.write_text(self.text(self.keys))

    def text(self, keys):
        return (f"{self.other_feeds}[feed {keys['name']}]\ninsert = on\n{Pilot.feed()}" +
                "".join(f"{key} = {value}\n" for key, value in keys.items() if key != "name"))

    def changed(self):
        key = self.random.choice(list(CHOICES))
        return {**self.keys, key: self.random.choice([value for value in CHOICES[key] if value != self.keys[key]])}

    def output(self, channel):
        return f"{self.keys['client']}:{self.keys['name']}_out_{channel}"

    def wait_for_sources(self, *sources):
        def wired():
            links = self.jack.listing("-c")
            return all(links[sink] == [source] for (_, sink), source in zip(ENDS, sources))
        wait_for(wired, f"{sources} alone to be on air")

    def wait_until_in_chain(self):
        self.wait_for_sources(self.output(1), self.output(2))

    def require(self, condition, finding):
        if not condition:
            self.findings.append(finding)
            print(finding, flush=True)

    def adopt(self, keys):
        retimed = any(keys[key] != self.keys[key] for key in ("preset", "delay"))
        self.keys = keys
        return retimed

    # Each fault returns how many times it changes the delay, if at all.

    def rebuild(self, keys=None):
        keys = keys or self.changed()
        self.require(self.daemon.reload(self.path, self.text(keys)), "a good reload was refused")
        return self.adopt(keys)

    def bad_reload(self):
        mistake = self.random.choice(["gian = 1\n", "[feed wide]\nchannels = 64\n", "[feed short]\ndelay = 1\n"])
        self.require(not self.daemon.reload(self.path, self.text(self.changed()) + mistake), f"{mistake!r} was taken")

    def failing_call(self):
        keys = self.changed()
        self.daemon.countdown = self.random.randint(1, 30)
        taken = self.daemon.reload(self.path, self.text(keys))
        self.daemon.countdown = 0
        return self.adopt(keys if taken else self.keys)

    def take_out(self):
        self.daemon.ctl("--feed", self.keys["name"], "take-out")
        self.wait_for_sources(*(source for source, _ in ENDS))
        self.daemon.ctl("--feed", self.keys["name"], "put-back")
        return 2

    def engineer(self):
        """Makes the direct links by hand, unplugs the feed, and plugs it in again."""
        time.sleep(max(self.connected_at + STARTING_SECONDS - time.monotonic(), 0))
        self.pilot.link()
        for channel, (_, sink) in enumerate(ENDS, 1):
            self.jack.tool("jack_disconnect", self.output(channel), sink)
        # Until here two paths play, by the engineer's own hand.
        self.require(not self.pilot.settle()[0]["dead"], "dead air after the feed was unplugged")
        # A reload leaves it unplugged, and does not end before the daemon has seen that.
        self.rebuild(self.keys)
        for channel, (_, sink) in enumerate(ENDS, 1):
            self.jack.tool("jack_connect", self.output(channel), sink)
        return 1

    def second_daemon(self):
        self.path.write_text(self.text(self.keys))
        second = run(UNCLIPD, "--config", self.path, "--osc", "off", "--state", "", env=self.jack.env, status=None)
        self.require("already has a client" in second.stderr, f"a second daemon said: {second.stderr}")

    def toggle(self, count):
        for step in range(count):
            self.daemon.ctl("--feed", self.keys["name"], "set", "max-lift", 10 + step % 2)

    def stalled_log(self):
        self.daemon.stall_log()
        self.toggle(4)
        self.daemon.log_flows.set()

    def stalled_disk(self):
        self.daemon.disk_stalled = True
        self.toggle(2)
        wait_for(lambda: self.daemon.threads("unclip-state"), "a save")
        self.toggle(2)
        self.daemon.disk_stalled = False

    def hung_server(self):
        """With a reload in the middle of it."""
        raised, reloaded = (self.daemon.log.count(text) for text in ("alarm jack-lost raised", "reloaded"))
        wait_for(lambda: "jack-lost" not in str(self.daemon.status()["alarms"]), "the last alarm to clear")
        self.path.write_text(self.text(self.keys))
        self.jack.process.send_signal(signal.SIGSTOP)
        self.daemon.process.send_signal(signal.SIGHUP)
        self.daemon.expect("alarm jack-lost raised", raised + 1)
        self.toggle(2)
        self.jack.process.send_signal(signal.SIGCONT)
        self.daemon.expect("reloaded", reloaded + 1)
        self.daemon.expect("alarm jack-lost cleared", raised + 1)

    def pause(self):
        time.sleep(PAUSE_SECONDS)

    def judge(self, name, delay_changes):
        if name != "pause":
            self.wait_until_in_chain()
        heard = self.pilot.settle()[0]
        self.done[name] += 1
        self.require(not heard["dead"], f"{name}: dead air: {heard}")
        self.require(not heard["doubled"], f"{name}: doubled audio: {heard}")
        outdated = heard["mistimed"] / RATE
        self.require(outdated <= delay_changes * LONGEST_OUTDATED_SECONDS, f"{name}: a wrong delay: {heard}")
        self.longest_outdated = max(self.longest_outdated, outdated / max(delay_changes, 1))
        reported = self.daemon.status()["feeds"][-1]["delay_frames"]
        self.require(heard["delay"] == reported, f"{name}: a delay of {heard['delay']}, not {reported}")

    def connect(self):
        self.pilot = Pilot(self.jack)
        self.wait_until_in_chain()
        self.connected_at = time.monotonic()

    def suffer(self, seconds, whole_deck):
        """Call it when the server is new or has a new period, which are its own outages."""
        self.pilot.settle(RATE // 2)
        faults = [self.rebuild] * 3 + [self.bad_reload, self.failing_call, self.failing_call, self.take_out,
                                       self.engineer, self.second_daemon, self.stalled_log, self.stalled_disk,
                                       self.hung_server]
        until = time.monotonic() + seconds
        while time.monotonic() < until or (whole_deck and self.deck):
            self.deck = self.deck or self.random.sample(faults, len(faults))
            for fault in (self.deck.pop(), self.pause):
                self.judge(fault.__name__, fault() or 0)

    def rest(self):
        """So that memory is compared like with like."""
        self.judge("rebuild", self.rebuild(AT_REST))

    def summary(self):
        faults = ", ".join(f"{count} {name}" for name, count in sorted(self.done.items()) if name != "pause")
        return f"{faults}\nthe reported delay was out of date for at most {1000 * self.longest_outdated:.0f} ms"
