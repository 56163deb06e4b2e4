// Fetches the page again without its scripts and forms, and takes from it the parts and charts that have changed.
const PARTS_MS = 30000;
const partsOf = (page) => [...page.querySelectorAll("[data-part]")];
const shownParts = Object.fromEntries(partsOf(document).map((part) => [part.dataset.part, part.innerHTML]));

function drawCharts(page) {
  const [holder, fresh] = [byId("charts"), page.getElementById("charts")];
  if (holder.children.length !== fresh.children.length) {
    holder.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
    holder.replaceChildren(...fresh.cloneNode(true).children);
  }
  [...fresh.children].forEach((figure, position) => {
    const shown = holder.children[position];
    const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
    shown.querySelector("figcaption").replaceWith(figure.querySelector("figcaption").cloneNode(true));
    Plotly.react(shown.querySelector(".chart"), data, layout, { responsive: true, displayModeBar: false });
  });
}

async function updateParts() {
  // updateLive tells of a server that does not answer.
  const text = await read(`${site.page}/parts${location.search}`).then((reply) => reply.ok && reply.text()).catch(() => "");
  if (!text) return;
  const page = new DOMParser().parseFromString(text, "text/html");
  for (const part of partsOf(page)) {
    const name = part.dataset.part, html = part.innerHTML;
    if (shownParts[name] !== html) document.querySelector(`[data-part="${name}"]`).replaceWith(part);
    shownParts[name] = html;
  }
  if (window.Plotly) drawCharts(page);
}

keepUpdating(updateParts, PARTS_MS);
