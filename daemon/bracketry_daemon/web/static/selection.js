// Which brackets are selected. It holds across a list's pages and actions, until the filter changes.

const $ = (id) => document.getElementById(id);
const form = $("selection");
const { search } = document.body.dataset;
const stored = JSON.parse(sessionStorage.getItem("selection") ?? "{}");
const chosen = new Set(stored.search === search ? stored.ids : []);
const tiles = () => [...document.querySelectorAll(".tile")];
const idOf = (tile) => Number(tile.dataset.id);
const drafts = new CSSStyleSheet();
let anchor = null;

const remember = (ids) => sessionStorage.setItem("selection", JSON.stringify({ search, ids }));

function show() {
  const all = tiles();
  for (const tile of all) {
    tile.querySelector("input").checked = chosen.has(idOf(tile));
  }
  // As a style, since a changed tile would be replaced at each refresh.
  const drafted = all.filter((tile) => localStorage.getItem(`draft ${tile.dataset.draft}`));
  drafts.replaceSync(drafted.map((tile) => `#bracket-${idOf(tile)} { --draft: "Edits not applied yet" }`).join(""));
  for (const box of document.querySelectorAll("[data-ids]")) {
    const ticks = all.filter((tile) => tile.dataset.shoot === box.dataset.shoot).map((tile) => chosen.has(idOf(tile)));
    box.checked = ticks.every(Boolean) && chosen.size >= box.dataset.count;
    box.indeterminate = !box.checked && ticks.some(Boolean);
  }
  form.hidden = !chosen.size;
  $("selected").textContent = `${chosen.size} selected`;
  $("lock").disabled = chosen.size < 2;
  $("match").disabled = chosen.size < 2 && !$("model").value;
  $("keep").disabled = $("reject").disabled = $("unmark").disabled = !chosen.size;
  remember([...chosen]);
}

function choose(ids, on) {
  ids.forEach((id) => (on ? chosen.add(id) : chosen.delete(id)));
  show();
}

async function chooseListed(address, on) {
  const answer = await fetch(address);
  choose(answer.ok ? await answer.json() : [], on);
}

function toggle(tile, asRange) {
  const ids = tiles().map(idOf);
  const ends = [ids.indexOf(asRange && ids.includes(anchor) ? anchor : idOf(tile)), ids.indexOf(idOf(tile))];
  anchor = idOf(tile);
  choose(ids.slice(Math.min(...ends), Math.max(...ends) + 1), asRange || !chosen.has(anchor));
}

$("list").addEventListener("click", (event) => {
  const { target, shiftKey, ctrlKey, metaKey } = event;
  const tile = target.closest(".tile");
  if (target.dataset.ids) chooseListed(target.dataset.ids, target.checked);
  else if (tile && target.matches("input")) toggle(tile, shiftKey);
  else if (tile && (shiftKey || ctrlKey || metaKey)) {
    event.preventDefault();
    toggle(tile, shiftKey);
  }
});

// On the document, so that it comes before the keys that press buttons and move the focus.
document.addEventListener("keydown", (event) => {
  const tile = event.target.matches(".card") && event.target.parentNode;
  if (!tile || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === " ") {
    event.preventDefault();
    toggle(tile, event.shiftKey);
  } else if (event.shiftKey && event.key.startsWith("Arrow")) {
    anchor = idOf(tile);
    setTimeout(() => toggle(document.activeElement.closest(".tile") ?? tile, true));
  } else if (!chosen.size && ["k", "r", "u"].includes(event.key.toLowerCase())) toggle(tile);
});

form.addEventListener("formdata", ({ formData }) => {
  [...formData.keys()].filter((key) => /^(bracket|shoot)-/.test(key)).forEach((key) => formData.delete(key));
  formData.set("brackets", [...chosen].join(" "));
});
form.addEventListener("submit", ({ submitter }) => {
  if ("ends" in submitter.dataset) remember([]);
  if (!("download" in submitter.dataset)) sessionStorage.setItem("place", JSON.stringify([scrollY, document.activeElement.id]));
});
$("select-none").addEventListener("click", (event) => {
  event.preventDefault();
  choose([...chosen], false);
});
$("select-all").addEventListener("click", () => chooseListed(`/ids${search}`, true));
$("model").addEventListener("change", show);
$("search").addEventListener("change", () => $("search").requestSubmit());
document.addEventListener("refreshed", show);

document.adoptedStyleSheets = [drafts];
$("select-all").hidden = false;
show();

// An action loads the list again; the user stays where they were.
const [top, focused] = JSON.parse(sessionStorage.getItem("place") ?? "[]");
sessionStorage.removeItem("place");
if (top) scrollTo(0, top);
if (focused) $(focused)?.focus({ preventScroll: true });
