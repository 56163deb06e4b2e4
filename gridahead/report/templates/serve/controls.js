// The token, and the forms that write with it.
const TOKEN_KEY = "gridahead-token";
let token = "";

function setToken(given) {
  token = given.trim();
  try {
    sessionStorage.setItem(TOKEN_KEY, token);
  } catch {} // a browser that refuses storage has the token until the page is left
  byId("token-form").hidden = Boolean(token);
  byId("token-kept").hidden = !token;
}

function takeTokenFromAddress() {
  if (!location.hash.startsWith("#token=")) return;
  const given = location.hash.slice("#token=".length);
  history.replaceState(null, "", location.pathname + location.search);
  try {
    setToken(decodeURIComponent(given));
  } catch {
    setToken(given);
  }
}

try {
  setToken(sessionStorage.getItem(TOKEN_KEY) ?? "");
} catch {}
takeTokenFromAddress();
addEventListener("hashchange", takeTokenFromAddress);
byId("forget").onclick = () => setToken("");
byId("token-form").onsubmit = (event) => {
  event.preventDefault();
  setToken(byId("token").value);
  event.target.reset();
};

function say(line, words, tone = "") {
  Object.assign(line, { textContent: words, className: `answer ${tone}` });
}

function askForToken() {
  const words = token ? "That token is wrong. Enter it under Controls, and try again."
    : "This needs the token. Enter it under Controls, and try again.";
  setToken("");
  byId("token").focus();
  return words;
}

// Gives the answer, or null once the refusal has been put in `line`.
async function write(method, path, body, button, line) {
  if (/[^\x20-\xff]/.test(token)) { // no header can carry it
    say(line, askForToken(), "refused");
    return null;
  }
  button.disabled = true;
  let refusal;
  try {
    const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
    const reply = await fetch(`${location.origin}${site.api}/${path}`, { method, headers, body: body && JSON.stringify(body) });
    if (reply.ok) return await reply.json();
    refusal = reply.status === 401 ? askForToken() : await refusalOf(reply);
  } catch {
    refusal = "No answer came, so this may or may not have been done. Look at the page before you try again.";
  } finally {
    writesAnswered += 1;
    button.disabled = false;
  }
  say(line, refusal, "refused");
  return null;
}

async function endControl(kind, button) {
  const live = await write("DELETE", `controls/${kind}`, undefined, button, byId("ended"));
  if (!live) return;
  showLive(live);
  say(byId("ended"), `The ${kind} has ended.`);
  say(document.querySelector(`form[data-path="controls/${kind}"] .answer`) ?? {}, "");
}

// Times go as they were typed, with no offset, which the API reads on the site's clock.
function bodyOf(form) {
  const filled = [...form.elements].filter((field) => field.name && field.value !== "");
  const valueOf = (field) =>
    field.type !== "number" ? field.value : field.valueAsNumber / ("percent" in field.dataset ? 100 : 1);
  return filled.length ? Object.fromEntries(filled.map((field) => [field.name, valueOf(field)])) : undefined;
}

function answerWords(path, answer) {
  if (answer.plan) return [`The plan for ${answer.day} is made again.`, ...(answer.plan.warnings ?? [])].join(" ");
  const control = answer.controls?.find(({ kind }) => path === `controls/${kind}`);
  return control ? controlWords(control) : answer.detail ?? "Done.";
}

// Only a time that the user has not touched is suggested again.
function suggestTimes(form) {
  const wallClock = Date.parse(`${byId("clock").dataset.time}Z`), hourMs = 3600e3;
  for (const field of form.querySelectorAll("[data-hours-ahead]")) {
    const suggested = new Date(Math.round(wallClock / hourMs) * hourMs + field.dataset.hoursAhead * hourMs);
    field.defaultValue = suggested.toISOString().slice(0, 16);
  }
}

for (const form of document.querySelectorAll("form[data-path]")) {
  const line = form.querySelector(".answer"), { path, waiting } = form.dataset;
  form.parentElement.ontoggle = () => form.parentElement.open && suggestTimes(form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    say(line, waiting, "waiting");
    const answer = await write("POST", path, bodyOf(form), form.querySelector("button"), line);
    if (answer) {
      if (answer.controls) showLive(answer);
      say(line, answerWords(path, answer));
      say(byId("ended"), "");
    }
    await updateParts();
  };
}
