// Keeps the parts marked data-live in step with the ledger, leaving what has not changed alone.

const POLL_MS = 1000;
const connection = document.getElementById("connection");
const address = document.body.dataset.address ?? location.href;
let revision = document.body.dataset.revision;

function update(region, fresh) {
  const focused = region.contains(document.activeElement) && document.activeElement.id;
  const present = [...region.children];
  const wanted = [...fresh.children].map((child) => {
    const same = present.findIndex((old) => old.isEqualNode(child));
    return same < 0 ? child : present.splice(same, 1)[0];
  });
  present.forEach((old) => old.remove());
  wanted.forEach((child, index) => {
    if (region.children[index] !== child) region.insertBefore(child, region.children[index] ?? null);
  });
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

async function refresh() {
  const answer = await fetch("/revision");
  if (answer.status === 401) return location.assign(address);
  if (!answer.ok) throw new Error(answer.statusText);
  if ((await answer.text()) === revision) return tell("");

  const page = await fetch(address);
  if (page.status === 404) return tell("These frames have been regrouped. Go back to the list to find them.");
  if (!page.ok) throw new Error(page.statusText);
  const fresh = new DOMParser().parseFromString(await page.text(), "text/html");
  // Another bracket, or a look set from elsewhere: start afresh, but not under the user's hands.
  if (["subject", "look"].some((name) => fresh.body.dataset[name] !== document.body.dataset[name])) {
    if (!document.querySelector(".previewing, .zoomed, .cropping, .mending")) location.reload();
    return;
  }
  for (const region of document.querySelectorAll("[data-live]")) {
    update(region, fresh.getElementById(region.id));
  }
  revision = fresh.body.dataset.revision;
  document.dispatchEvent(new Event("refreshed"));
  tell("");
}

function tell(message) {
  if (connection.textContent !== message) connection.textContent = message;
  connection.hidden = !message;
}

async function poll() {
  if (!document.hidden) await refresh().catch(() => tell("Bracketry is not answering. Trying again…"));
  setTimeout(poll, POLL_MS);
}

setTimeout(poll, POLL_MS / 2);
