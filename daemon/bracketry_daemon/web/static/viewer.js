// The large picture: before and after, 100% zoom, the ghost mask, the places of doubts.

const $ = (id) => document.getElementById(id);
const stage = $("stage");
const view = { compare: false, zoom: false, ghosts: false, frame: null, preview: null, edits: "", merging: "", pick: null };
const centre = { x: 0.5, y: 0.5 }; // the point of the picture in the middle of the zoomed stage
const PAN_KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// `edits` is their query; `merging` has those that move things, which whatever lies over the picture needs too.
export function showPreview(address, edits = "", merging = "") {
  if (view.preview) URL.revokeObjectURL(view.preview);
  change({ preview: address, edits, merging });
}

// The next click on the picture goes to `pick`, as shares of its width and height.
export function awaitClick(pick) {
  change({ pick, ...(pick && { zoom: false, compare: false }) });
}

export function note(text) {
  $("stage-note").textContent = text;
}

function change(changes) {
  Object.assign(view, changes);
  const sources = $("sources").firstElementChild.dataset;
  view.zoom &&= sources.can.includes("zoom") || Boolean(view.preview);
  const size = view.zoom ? "full" : "view";
  const frame = $(view.frame ?? `frame-${sources.before}`)?.dataset;
  const againstResult = view.preview && !view.frame;

  const previews = `${sources.here}/preview${view.zoom ? "/full" : ""}`;
  const edited = view.zoom ? `${previews}?${view.edits}` : view.preview;
  load($("after"), view.preview ? edited : sources[size]);
  const query = `?v=${sources.version}&${view.merging}`;
  if (view.ghosts) load($("ghosts"), `${sources.here}/ghosts${query}`);
  if (view.compare && frame) {
    const result = view.merging ? `${previews}${query}` : sources[size];
    const framed = sources.can.includes("register") ? `/framed${query}` : "";
    load($("before"), againstResult ? result : `${frame.frame}/${size}${framed}`);
  }
  $("places").replaceChildren(...(view.merging ? [] : [...document.querySelectorAll("[data-place]")].map(outline)));
  $("before-name").textContent = againstResult ? sources.name : (frame?.name ?? "");
  $("after-name").textContent = view.preview ? "Not applied yet" : sources.name;

  $("compare").disabled = !sources.can.includes("compare");
  $("zoom").disabled = !sources.can.includes("zoom") && !view.preview;
  $("show-ghosts").disabled = !sources.can.includes("ghosts");
  $("compare").setAttribute("aria-pressed", view.compare);
  $("zoom").setAttribute("aria-pressed", view.zoom);
  $("show-ghosts").setAttribute("aria-pressed", view.ghosts);
  stage.classList.toggle("comparing", view.compare);
  stage.classList.toggle("haunted", view.ghosts);
  stage.classList.toggle("previewing", Boolean(view.preview));
  stage.classList.toggle("picking", Boolean(view.pick));
  stage.classList.toggle("zoomable", !$("zoom").disabled);
  layOut();
}

const placeOf = (button) => button.dataset.place.split(" ").map(Number);

function outline(button) {
  const box = document.createElement("span");
  const [left, top, width, height] = placeOf(button).map((share) => `${100 * share}%`);
  Object.assign(box.style, { left, top, width, height });
  return box;
}

function load(image, address) {
  if (image.getAttribute("src") === address) return;
  image.src = address;
  if (!address.startsWith("blob:")) note(image.id === "ghosts" ? "Finding what moved…" : "Loading…");
}

// At 100%, one pixel of the picture is one pixel of the screen.
function layOut(dx = 0, dy = 0) {
  const { naturalWidth, naturalHeight, complete } = $("after");
  if (complete && naturalWidth) stage.style.setProperty("--ratio", naturalWidth / naturalHeight);
  if (view.zoom && !complete) return;
  stage.classList.toggle("zoomed", view.zoom);
  if (!view.zoom) return;
  for (const [axis, side, pixels, room, moved] of [
    ["x", "width", naturalWidth, stage.clientWidth, dx],
    ["y", "height", naturalHeight, stage.clientHeight, dy],
  ]) {
    const length = pixels / devicePixelRatio;
    const margin = Math.min(0.5, room / 2 / length);
    centre[axis] = Math.min(1 - margin, Math.max(margin, centre[axis] - moved / length));
    stage.style.setProperty(`--${side}`, `${length}px`);
    stage.style.setProperty(`--${axis}`, `${Math.round(room / 2 - centre[axis] * length)}px`);
  }
}

function divide(percent) {
  $("divider").value = percent;
  stage.style.setProperty("--split", `${Math.min(100, Math.max(0, percent))}%`);
}

export function shareOfStage({ clientX, clientY }) {
  const box = stage.getBoundingClientRect();
  return { x: (clientX - box.left) / box.width, y: (clientY - box.top) / box.height };
}

let drag = null;
stage.addEventListener("pointerdown", (event) => {
  if (event.button || stage.matches(".cropping, .mending")) return;
  drag = { last: event, distance: 0, divides: event.target === $("handle") || (view.compare && !view.zoom) };
  stage.setPointerCapture(event.pointerId);
});
stage.addEventListener("pointermove", (event) => {
  if (!drag) return;
  const [dx, dy] = [event.clientX - drag.last.clientX, event.clientY - drag.last.clientY];
  drag.last = event;
  drag.distance += Math.hypot(dx, dy);
  if (drag.divides) divide(100 * shareOfStage(event).x);
  else layOut(dx, dy);
});
stage.addEventListener("pointerup", (event) => {
  if (drag?.divides) divide(100 * shareOfStage(event).x);
  else if (drag?.distance < 10 && view.pick) view.pick(shareOfStage(event));
  else if (drag?.distance < 5) {
    Object.assign(centre, shareOfStage(event));
    $("zoom").click();
  }
  drag = null;
});
stage.addEventListener("pointercancel", () => (drag = null));

// On the document, so that it comes before the keys that leave the page.
document.addEventListener("keydown", (event) => {
  if (!view.zoom || event.altKey) return;
  if (event.key === "Escape") change({ zoom: false });
  else if (event.key in PAN_KEYS && !event.target.matches("input, select")) {
    layOut(...PAN_KEYS[event.key].map((direction) => direction * 120));
  } else return;
  event.preventDefault();
});

$("frames").addEventListener("click", (event) => {
  const frame = event.target.closest("[data-frame]");
  if (!frame || $("compare").disabled || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  change({ frame: frame.id, compare: true });
  stage.scrollIntoView({ block: "nearest" });
});
$("state").addEventListener("click", ({ target }) => {
  if (!target.dataset.place) return;
  for (const tool of ["crop", "mend"]) if ($(tool)?.ariaPressed === "true") $(tool).click();
  const [left, top, width, height] = placeOf(target);
  Object.assign(centre, { x: left + width / 2, y: top + height / 2 });
  change({ zoom: true });
});
$("compare").addEventListener("click", () => {
  change({ compare: !view.compare, frame: null });
  if (view.compare) $("divider").focus({ preventScroll: true });
});
$("zoom").addEventListener("click", () => {
  change({ zoom: !view.zoom });
  if (view.zoom) stage.focus({ preventScroll: true });
});
$("show-ghosts").addEventListener("click", () => change({ ghosts: !view.ghosts }));
$("divider").addEventListener("input", () => divide($("divider").valueAsNumber));

for (const image of stage.querySelectorAll("img")) {
  image.addEventListener("load", () => {
    if (!image.src.startsWith("blob:")) note("");
    layOut();
  });
  image.addEventListener("error", async () => {
    const answer = await fetch(image.src).catch(() => null);
    note(answer && !answer.ok ? await answer.text() : "The picture could not be loaded.");
  });
}
addEventListener("resize", () => layOut());
document.addEventListener("refreshed", () => change({}));

stage.style.setProperty("--ratio", stage.dataset.width / stage.dataset.height);
$("tools").hidden = false;
change({});
