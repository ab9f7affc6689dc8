"use strict";

const root = document.documentElement;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");

/** Airflow's own document, when this page is inside its frame. */
function host() {
  try {
    return parent === window ? null : parent.document;
  } catch {
    return null;
  }
}

const figures = [...document.querySelectorAll(".chart")].map((element) => [element, element.firstElementChild.textContent]);

function drawCharts() {
  const style = getComputedStyle(root);
  const [ink, muted, rule] = ["--ink", "--muted", "--rule"].map((name) => style.getPropertyValue(name).trim());
  const themed = { ink, "#0072B2": style.getPropertyValue("--blue").trim() };
  const axis = { gridcolor: rule, zerolinecolor: muted, linecolor: rule, automargin: true, fixedrange: true };
  for (const [element, json] of figures) {
    let { data, layout, choices } = JSON.parse(json, (key, value) => (key === "color" && themed[value]) || value);
    const chosen = choices[element.parentElement.querySelector("select")?.value];
    if (chosen) {
      data = chosen.data;
      element.parentElement.querySelector("figcaption").textContent = chosen.caption;
    }
    Plotly.react(element, data, {
      hovermode: "x unified",
      hoverlabel: { bgcolor: root.classList.contains("dark") ? "#1d2538" : "#fff", namelength: 40 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { color: ink, family: getComputedStyle(document.body).fontFamily, size: 12 },
      margin: { l: 50, r: 10, t: 10, b: 40 },
      legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom" },
      ...layout,
      xaxis: { ...axis, showgrid: false, zeroline: false, ...layout.xaxis },
      yaxis: { ...axis, hoverformat: ",.2f", ...layout.yaxis },
    }, { displayModeBar: false, responsive: true });
  }
}

function followTheme() {
  const dark = host() ? host().documentElement.classList.contains("dark") : prefersDark.matches;
  root.classList.toggle("dark", dark);
  if (host()) root.style.setProperty("--page", parent.getComputedStyle(host().documentElement).backgroundColor);
  drawCharts();
}

async function refresh() {
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main[data-refresh-seconds]");
    if (!fresh) throw new Error(`status ${reply.status}`);
    for (const details of fresh.querySelectorAll("details[id]")) {
      details.open = document.getElementById(details.id)?.open ?? details.open;
    }
    document.querySelector("main").replaceWith(fresh);
  } catch {
    document.getElementById("offline").hidden = false;
  }
}

// A link to one of Airflow's own pages goes through its router, and not into this frame.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-leaves-frame]");
  if (!link || !host()) return;
  event.preventDefault();
  parent.history.pushState(null, "", link.href);
  parent.dispatchEvent(new parent.PopStateEvent("popstate"));
});

// The Desk's Cancel leads to a fold on the page of notices, where no refresh wipes what is being typed.
const linked = document.getElementById(location.hash.slice(1));
if (linked?.matches("details")) {
  linked.open = true;
  linked.querySelector("input[required]").focus();
}

// A chosen file is sent as it is, and the answer takes its place on this page.
document.addEventListener("change", async ({ target }) => {
  if (!target.matches("input[data-posts-to]") || !target.files.length) return;
  const [file] = target.files;
  const answer = document.getElementById(target.dataset.answer);
  answer.textContent = "Reading…";
  try {
    const address = `${target.dataset.postsTo}?file=${encodeURIComponent(file.name)}`;
    const reply = await fetch(address, { method: "POST", body: file, headers: { "X-Rvpp-Token": target.dataset.token } });
    answer.replaceChildren(...new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main").children);
  } catch {
    answer.textContent = "The file could not be sent. Reload the page, or log in again.";
  }
  target.value = "";
});

document.addEventListener("change", (event) => event.target.matches("figure select") && drawCharts());

// A chart in a closed fold was drawn with no width.
document.addEventListener("toggle", (event) => event.target.open && event.target.querySelectorAll(".chart").forEach((chart) => Plotly.Plots.resize(chart)), true);

// Airflow reloads its frame at the last address, and that of a form's answer takes no GET.
const { reloadsAs } = document.querySelector("main").dataset;
if (reloadsAs) history.replaceState(null, "", reloadsAs);

followTheme();
prefersDark.addEventListener("change", followTheme);
if (host()) new MutationObserver(followTheme).observe(host().documentElement, { attributeFilter: ["class"] });
const seconds = document.querySelector("main").dataset.refreshSeconds;
if (seconds) setInterval(refresh, seconds * 1000);
