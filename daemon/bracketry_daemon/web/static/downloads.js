// A download waits until its results are made, then starts by itself. The size is remembered.

const POLL_MS = 1000;
const NAMED = 3;
const line = Object.assign(document.createElement("div"), { id: "download-note", className: "notice", hidden: true });
const text = line.appendChild(document.createElement("span"));
const close = line.appendChild(Object.assign(document.createElement("button"), { className: "link" }));
const anyway = Object.assign(document.createElement("button"), { id: "anyway", className: "link", textContent: "Download without them" });
text.after(anyway);
let awaited = null;

function say(words, kind) {
  Object.assign(text, { textContent: words, className: kind });
  close.textContent = kind === "failed" ? "Close" : "Cancel";
  anyway.hidden = kind !== "doubtful";
  line.hidden = !words;
}

// The browser saves a form's answer as it comes, where a script would hold all of it in memory.
function save(action, fields) {
  const form = Object.assign(document.createElement("form"), { method: "post", action });
  for (const [name, value] of fields) form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  document.body.appendChild(form).submit();
  setTimeout(() => form.remove(), POLL_MS);
}

async function saveWhenReady(action, fields) {
  awaited = fields;
  while (awaited === fields) {
    const answer = await fetch(action, { method: "POST", body: new URLSearchParams([...fields, ["ask", ""]]) });
    const words = await answer.text();
    if (awaited !== fields) return;
    if (!answer.ok) return say(words, "failed");
    say(words && `The download starts by itself: ${words[0].toLowerCase()}${words.slice(1)}`, "busy");
    if (!words) return save(action, fields);
    await new Promise((resume) => setTimeout(resume, POLL_MS));
  }
}

// The names of the pictures in a download whose edits are only in this browser.
async function drafted(fields) {
  const drafts = Object.keys(localStorage).map((key) => key.match(/^draft (\d+) (.*)/s)).filter(Boolean);
  if (!drafts.length) return [];
  const asked = new URLSearchParams(fields);
  const ids = asked.get("brackets")?.split(" ").map(Number) ?? [];
  for (const box of [...asked.keys()].filter((key) => key.startsWith("shoot-"))) {
    ids.push(...(await (await fetch(document.getElementById(box).dataset.ids)).json()));
  }
  const rejected = await (await fetch("/ids?show=rejected")).json();
  return drafts.filter(([, id]) => ids.includes(Number(id)) && !rejected.includes(Number(id))).map(([, , name]) => name);
}

async function download(action, fields, warned) {
  try {
    const names = warned ? [] : await drafted(fields);
    if (!names.length) return await saveWhenReady(action, fields);
    const more = names.length > NAMED ? ` and ${names.length - NAMED} more` : "";
    say(`Edits of ${names.slice(0, NAMED).join(", ")}${more} are not applied yet.`, "doubtful");
    anyway.onclick = () => download(action, fields, true);
  } catch {
    say("Bracketry is not answering.", "failed");
  }
}

function showSize() {
  const size = localStorage.getItem("size");
  if (size) document.querySelectorAll("[name=size]").forEach((menu) => (menu.value = size));
}

document.addEventListener("submit", (event) => {
  const { target, submitter } = event;
  if (!submitter || !("download" in submitter.dataset)) return;
  event.preventDefault();
  const action = submitter.getAttribute("formaction") ?? target.action;
  download(action, [...new FormData(target)], false);
});
document.addEventListener("change", ({ target }) => {
  if (target.name !== "size") return;
  localStorage.setItem("size", target.value);
  showSize();
});
close.addEventListener("click", () => {
  awaited = null;
  say("");
});
document.addEventListener("refreshed", showSize);
document.querySelector(".dock").prepend(line);
showSize();
