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
    const isNarrow = element.clientWidth < 400;
    if (isNarrow && layout.xaxis?.tickvals) layout.xaxis.tickvals = layout.xaxis.tickvals.filter((_, index) => index % 2 === 0);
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
      font: { color: ink, family: getComputedStyle(document.body).fontFamily, size: isNarrow ? 10 : 12 },
      margin: { l: isNarrow ? 30 : 50, r: 10, t: 10, b: 40 },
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

const ask = (address, options) => fetch(address, { ...options, headers: { Accept: "text/html", ...options.headers } });
const mainOf = async (reply) => new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main");

/** Returns a function that finds the same control in a fresh copy of the page. */
function finderOf(element) {
  const section = element.closest("main section[id]")?.id;
  const isLike = (other) => other.textContent === element.textContent;
  const alike = () => [...((section && document.getElementById(section)) || document).querySelectorAll(element.tagName)].filter(isLike);
  const index = alike().indexOf(element);
  return () => alike()[index] ?? alike()[0] ?? (section && document.getElementById(section)?.querySelector("a"));
}

async function refresh() {
  try {
    const reply = await ask(location.href, { signal: AbortSignal.timeout(10000) });
    if (reply.status === 401) return location.reload();
    const fresh = await mainOf(reply);
    if (!fresh?.dataset.refreshSeconds) throw new Error(`status ${reply.status}`);
    for (const details of fresh.querySelectorAll("details[id]")) {
      details.open = document.getElementById(details.id)?.open ?? details.open;
    }
    const findFocused = document.activeElement.closest("main") && finderOf(document.activeElement);
    document.querySelector("main").replaceWith(fresh);
    findFocused?.()?.focus({ preventScroll: true });
    offerTheDraft();
  } catch {
    document.getElementById("offline").hidden = false;
  }
}

// What is typed into a form outlives a sign-in, which may take the whole window away at any moment.
const draft = () => JSON.parse(sessionStorage.getItem("rvpp-draft"));

function keepDraft({ target }) {
  const form = target.form ?? target;
  if (!form.dataset?.draft) return;
  const typed = [...form.elements].filter((field) => field.name && field.matches("select, input:not([type=hidden], [type=checkbox])"));
  sessionStorage.setItem("rvpp-draft", JSON.stringify({ address: form.dataset.draft, fields: typed.map((field) => [field.name, field.value]) }));
}

function offerTheDraft() {
  const offer = document.getElementById("draft");
  if (!offer || !draft()) return;
  offer.querySelector("a").href = draft().address;
  offer.hidden = false;
}

function restoreDraft() {
  const form = document.querySelector("form[data-draft]:not([data-is-filled])");
  if (!form || form.dataset.draft !== draft()?.address) return;
  for (const [name, value] of draft().fields) form.elements[name].value = value;
  sessionStorage.removeItem("rvpp-draft");
}

function signIn(link) {
  if (!host()) return location.replace(link.href);
  // This frame may not lead the window anywhere, and a link in Airflow's own document may.
  sessionStorage.setItem("rvpp-back", link.dataset.back);
  Object.assign(host().createElement("a"), { href: link.dataset.fromAFrame }).click();
}

function comeBack() {
  const back = sessionStorage.getItem("rvpp-back");
  sessionStorage.removeItem("rvpp-back");
  if (back) location.replace(back);
  else restoreDraft();
}

// The answer goes to Airflow's own API, as from its own page.
document.addEventListener("click", async ({ target }) => {
  const answers = target.matches("button") && target.closest("[data-answers-at]");
  if (!answers) return;
  const enable = (isOn) => answers.querySelectorAll("button").forEach((button) => (button.disabled = !isOn));
  const say = (className, textContent) => Object.assign(document.getElementById("answered"), { className, textContent }).scrollIntoView({ block: "nearest" });
  enable(false);
  const body = JSON.stringify({ chosen_options: [target.value], params_input: {} });
  const reply = await fetch(answers.dataset.answersAt, { method: "PATCH", body, headers: { "Content-Type": "application/json" } }).catch(() => null);
  if (reply?.status === 401) return location.reload();
  if (reply?.ok) return say("alert good", target.value === "Approve" ? "Approved. The Desk shows when it is out." : "Rejected. This bid will not be published.");
  const reasons = { 403: "You lack the right to answer.", 404: "Airflow has not asked yet. Try again in a moment.", 409: "It was answered already. The Desk shows how." };
  say("alert bad", `Your answer was not taken. ${reasons[reply?.status] ?? "Airflow cannot be reached. Try again."}`);
  enable(reply?.status !== 409);
});

// The Desk's Cancel leads to a fold on the page of notices, where no refresh wipes what is being typed.
const linked = document.getElementById(location.hash.slice(1));
if (linked?.matches("details")) {
  linked.open = true;
  linked.querySelector("input[required]").focus();
}

// A chosen file is sent as it is, and the answer takes its place on this page.
async function compare(form) {
  const [file] = form.querySelector("input[type=file]").files;
  if (!file) return;
  const answer = document.getElementById(form.dataset.answer);
  const refuse = (textContent) => answer.replaceChildren(Object.assign(document.createElement("p"), { className: "alert bad", textContent }));
  const megabytes = (bytes) => `${+(bytes / 2 ** 20).toFixed(1)} MB`;
  if (file.size > form.dataset.mostBytes) {
    return refuse(`${file.name} is too large: it has ${megabytes(file.size)}, and the limit is ${megabytes(form.dataset.mostBytes)}. Split it, or use rvpp reconcile.`);
  }
  answer.textContent = "Reading…";
  const query = new URLSearchParams([["file", file.name.slice(-200)], ...[...new FormData(form)].filter(([, value]) => value)]);
  try {
    const reply = await ask(`${form.dataset.postsTo}?${query}`, { method: "POST", body: file, headers: { "X-Rvpp-Token": form.dataset.token } });
    if (reply.status === 401) return location.reload();
    answer.replaceChildren(...(await mainOf(reply)).children);
  } catch {
    refuse("The file could not be sent. If you have saved it since you chose it, choose it again.");
  }
}

document.addEventListener("change", ({ target }) => target.form?.dataset.postsTo && compare(target.form));
document.addEventListener("click", ({ target }) => target.matches("input[type=file]") && (target.value = ""));
document.addEventListener("submit", (event) => {
  if (!event.target.dataset.postsTo) return keepDraft(event);
  event.preventDefault();
  compare(event.target);
});
document.addEventListener("input", keepDraft);

document.addEventListener("change", (event) => event.target.matches("figure select") && drawCharts());

// A chart in a closed fold was drawn with no width.
document.addEventListener("toggle", (event) => event.target.open && event.target.querySelectorAll(".chart").forEach((chart) => Plotly.Plots.resize(chart)), true);

// Airflow reloads its frame at the last address, and that of a form's answer takes no GET.
const { reloadsAs, endsADraft } = document.querySelector("main").dataset;
if (reloadsAs) history.replaceState(null, "", reloadsAs);

if (endsADraft !== undefined) sessionStorage.removeItem("rvpp-draft");
if (document.getElementById("sign-in")) signIn(document.getElementById("sign-in"));
else comeBack();
offerTheDraft();

followTheme();
prefersDark.addEventListener("change", followTheme);
if (host()) new MutationObserver(followTheme).observe(host().documentElement, { attributeFilter: ["class"] });
const seconds = document.querySelector("main").dataset.refreshSeconds;
if (seconds) setInterval(refresh, seconds * 1000);
