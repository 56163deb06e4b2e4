// Shows what /live says, every two seconds. Whatever comes from the server is set as text.
const byId = (id) => document.getElementById(id);
const site = byId("live").dataset;
const LIVE_MS = 2000, PATIENCE_MS = 15000, OLD_SECONDS = 60, LOG_LINES = 8;
const MODES = {
  self_consumption: "self-consumption", hold: "holding", charge: "charging", discharge: "discharging",
  peak_shaving: "peak shaving", fallback: "fallback",
};
const READINGS = {
  grid: (kw) => (kw < 0 ? "Grid export" : "Grid import"),
  load: () => "Load",
  solar: () => "Solar",
  wind: () => "Wind",
  battery: (kw) => (kw > 0 ? "Charging" : kw < 0 ? "Discharging" : "Battery"),
  soc: () => "SOC",
};
const siteClock = new Intl.DateTimeFormat("en-GB", {
  timeZone: site.zone, weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit",
});
const onSiteClock = (time) => siteClock.format(new Date(time));
const percent = (fraction) => `${Math.round(100 * fraction)}%`;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// A list is rebuilt only when it changes, so that a button is not replaced under a finger.
const shownLists = {};
function showList(id, items, render) {
  const key = JSON.stringify(items);
  if (shownLists[id] !== key) byId(id).replaceChildren(...items.map(render));
  shownLists[id] = key;
}

function reading([name, { value, age_seconds: age, fault }]) {
  const size = name === "grid" || name === "battery" ? Math.abs(value) : value;
  const kw = size?.toLocaleString("en", { maximumFractionDigits: size >= 100 ? 0 : size >= 10 ? 1 : 2 });
  const shown = value === null ? "–" : name === "soc" ? percent(value) : `${kw}\u00a0kW`;
  const remark = fault ?? (age > OLD_SECONDS ? `${Math.round(age / 60)} min ago` : "");
  const label = element("dt", "", READINGS[name](value));
  return element("div", "", label, element("dd", "", shown), element("dd", fault ? "quiet problem" : "quiet", remark));
}

function controlWords({ kind, until, soc }) {
  const words = {
    pause: "Control is paused",
    hold: "The battery is held",
    charge: `The battery charges${soc == null ? "" : ` to ${percent(soc)}`}`,
    reserve: `A reserve of ${percent(soc)} is kept`,
  };
  return `${words[kind] ?? kind} until ${onSiteClock(until)}.`;
}

function controlInForce(control) {
  const button = element("button", "", "End");
  button.ariaLabel = `End the ${control.kind}`;
  button.onclick = () => endControl(control.kind, button);
  return element("li", "", element("span", "", controlWords(control)), button);
}

function showLive(live) {
  const mode = live.setpoint?.mode;
  const [words, tone] =
    live.connected === false ? ["no broker", "bad"]
    : mode ? [MODES[mode] ?? mode, mode === "fallback" ? "warn" : "good"]
    : ["", ""];
  Object.assign(byId("mode"), { textContent: words, className: `badge ${tone}`, hidden: !words });
  if (byId("why").textContent !== live.why) byId("why").textContent = live.why;
  const names = Object.keys(READINGS).filter((name) => live.readings[name]);
  showList("readings", names.map((name) => [name, live.readings[name]]), reading);
  showList("problems", live.problems, (words) => element("li", "", words));
  showList("in-force", live.controls, controlInForce);
  showList("log", live.log.slice(0, LOG_LINES), ({ time, by, what }) =>
    element("li", "", element("span", "quiet", `${onSiteClock(time)}, ${by}`), what));
  byId("history").hidden = !live.log.length;
}

async function refusalOf(reply) {
  const { detail } = await reply.json().catch(() => ({}));
  return typeof detail === "string" ? detail : `The server answered with status ${reply.status}.`;
}

// Reads carry no token: where they need one, the browser repeats the password that opened the page.
const read = (path) => fetch(location.origin + path, { signal: AbortSignal.timeout(PATIENCE_MS) });

let writesAnswered = 0;
async function updateLive() {
  const writesBefore = writesAnswered;
  let problem = "";
  try {
    const reply = await read(`${site.api}/live`);
    const live = reply.ok && (await reply.json());
    if (!live) problem = await refusalOf(reply);
    else if (writesBefore === writesAnswered) showLive(live); // else a control's answer is newer
  } catch {
    problem = "gridahead does not answer.";
  }
  const textContent = problem && `${problem} What is shown may be old.`;
  if (byId("unreachable").textContent !== textContent) Object.assign(byId("unreachable"), { textContent, hidden: !problem });
  byId("live").classList.toggle("unreachable", Boolean(problem));
}

// One request at a time, none while the tab is hidden, and one at once when it is shown again.
function keepUpdating(update, everyMs, firstMs = everyMs) {
  let timer = setTimeout(turn, firstMs), isBusy = false;
  async function turn() {
    if (isBusy || document.hidden) return;
    clearTimeout(timer);
    isBusy = true;
    try {
      await update();
    } finally {
      isBusy = false;
      timer = setTimeout(turn, everyMs);
    }
  }
  document.addEventListener("visibilitychange", turn);
}

keepUpdating(updateLive, LIVE_MS, 0);
