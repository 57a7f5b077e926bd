// Mending by hand: mark a place, see it as each frame shows it, and take it from one of them.

import { note, shareOfStage } from "./viewer.js";

const $ = (id) => document.getElementById(id);
const stage = $("stage");
const BRUSH = 0.03; // its radius, as a share of the longer side
const LEAST_SHOWN = 0.2; // of the longer side, so that a place is seen with its surroundings
const [LIGHT_GREY, MOST_GAIN] = [190, 16];
const MOST_POINTS = 24; // every region travels in the preview's address
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const asPoints = (points) => points.map((point) => point.map((share) => clamp(share, 0, 1).toFixed(3))).join(" ");
const tiles = () => [...$("moments").children];
const mending = () => stage.matches(".mending");

// The picture's sides, as shares of the longer one.
function sides() {
  const ratio = $("after").naturalWidth / $("after").naturalHeight;
  return [Math.min(1, ratio), Math.min(1, 1 / ratio)];
}

function draw(points, radius = BRUSH) {
  const { clientWidth, clientHeight } = stage;
  const line = $("stroke").firstElementChild;
  line.setAttribute("points", [...points, ...points.slice(-1)].map(([x, y]) => [x * clientWidth, y * clientHeight]).join(" "));
  line.setAttribute("stroke-width", 2 * radius * Math.max(clientWidth, clientHeight));
}

// A dark frame is lifted by what its tile shows, or nothing in it could be judged.
function brighten(image) {
  const { offsetLeft, offsetTop, offsetWidth, offsetHeight, parentNode } = image;
  const context = new OffscreenCanvas(parentNode.clientWidth || 1, parentNode.clientHeight || 1).getContext("2d");
  context.drawImage(image, offsetLeft, offsetTop, offsetWidth, offsetHeight);
  const { data } = context.getImageData(0, 0, context.canvas.width, context.canvas.height);
  const greens = data.filter((_, at) => at % 4 === 1 && data[at + 2]).sort();
  image.style.filter = `brightness(${clamp(LIGHT_GREY / greens[Math.floor(0.9 * greens.length)], 1, MOST_GAIN)})`;
}

// Each tile shows a square about the stroke.
function showMoments(points, radius, query) {
  const spans = sides().map((side, axis) => {
    const places = points.map((point) => point[axis] * side);
    return { side, low: Math.min(...places), high: Math.max(...places) };
  });
  const square = clamp(Math.max(...spans.map(({ low, high }) => high - low)) + 3 * radius, LEAST_SHOWN, 1);
  const [width, height] = spans.map(({ side }) => `${(100 * side) / square}%`);
  const [left, top] = spans.map(({ side, low, high }) => `${(-100 * clamp((low + high - square) / 2, 0, Math.max(0, side - square))) / square}%`);
  for (const tile of tiles()) {
    const image = tile.querySelector("img");
    Object.assign(image.style, { width, height, left, top });
    image.src = `${tile.dataset.picture}?${query}`;
    image.decode().then(() => brighten(image), () => {});
    tile.setAttribute("aria-pressed", false);
  }
  $("moments").hidden = false;
}

// `merging` gives the query of the edits that are not applied yet.
export function setUpMend(form, changed, merging) {
  const field = $("merge.regions");
  const regions = () => field.value.split(/(?<=@[^@;]*);/).map((text) => text.trim()).filter(Boolean);
  let stroke = null;
  let marked = null; // the regions before this place, and the place as the setting writes it

  function write(list) {
    field.value = list.join("; ");
    changed();
  }

  function unmark() {
    marked = null;
    $("moments").hidden = true;
    draw([]);
  }

  function toggle(on) {
    for (const tool of ["compare", "zoom", "pick", "crop"]) if (on && $(tool).ariaPressed === "true") $(tool).click();
    stage.classList.toggle("mending", on);
    $("mend").setAttribute("aria-pressed", on);
    note(on ? "Click a moving thing, or brush over a place" : "");
    unmark();
  }

  // A click takes the whole moving thing, so it has no radius. Two more points give the crop's scale.
  async function mark(points, radius, query) {
    const mine = (marked = { before: regions() });
    draw(points, radius);
    const across = [[0.4, 0.5], [0.6, 0.5]];
    const down = [[0.5, 0.4], [0.5, 0.6]];
    const asked = new URLSearchParams({ points: asPoints([...(sides()[0] === 1 ? across : down), ...points]) });
    mine.place = fetch(`${form.dataset.here}/place?${asked}&${query}`).then(async (answer) => {
      if (!answer.ok) throw new Error(await answer.text());
      const [one, other, ...inView] = await answer.json();
      const scale = Math.hypot(one[0] - other[0], one[1] - other[1]) / 0.2;
      return asPoints(inView) + (points.length > 1 ? `~${Math.min(1, radius * scale).toFixed(3)}` : "");
    });
    showMoments(points, radius, query);
    await mine.place.then(() => note("Pick the frame that it should come from"), (error) => note(error.message));
  }

  $("mend").addEventListener("click", () => toggle(!mending()));
  for (const tool of ["compare", "zoom"]) $(tool).addEventListener("click", () => mending() && toggle(false));
  stage.addEventListener("pointerdown", (event) => {
    if (event.button || !mending()) return;
    stage.setPointerCapture(event.pointerId);
    draw((stroke = [Object.values(shareOfStage(event))]));
  });
  stage.addEventListener("pointermove", (event) => {
    if (!stroke) return;
    const { x, y } = shareOfStage(event);
    if (Math.hypot(x - stroke.at(-1)[0], y - stroke.at(-1)[1]) > BRUSH / 2) draw((stroke = [...stroke, [x, y]]));
  });
  stage.addEventListener("lostpointercapture", () => {
    if (!stroke) return;
    const step = Math.ceil(stroke.length / MOST_POINTS);
    mark(stroke.filter((_, index) => index % step === 0 || index === stroke.length - 1), BRUSH, merging());
    stroke = null;
  });
  $("moments").addEventListener("click", async ({ target }) => {
    const tile = target.closest("button");
    if (!tile) return;
    const { before, place } = marked;
    tiles().forEach((each) => each.setAttribute("aria-pressed", each === tile));
    draw([]);
    write([...before, `${tile.dataset.name}@${await place}`]);
  });
  // A doubt's box is covered by a stroke along it. It is a place in the result, without the edits.
  $("state").addEventListener("click", ({ target }) => {
    if (!target.dataset.mend) return;
    const [left, top, width, height] = target.dataset.mend.split(" ").map(Number);
    const [x, y] = [left + width / 2, top + height / 2];
    const [wide, tall] = sides().map((side, axis) => side * [width, height][axis]);
    const points = wide > tall ? [[left, y], [left + width, y]] : [[x, top], [x, top + height]];
    toggle(true);
    mark(points, Math.max(BRUSH, Math.min(wide, tall) / 2), "");
  });
  document.addEventListener("keydown", (event) => {
    if (!mending() || event.key !== "Escape") return;
    event.preventDefault();
    toggle(false);
  });
  form.addEventListener("reset", unmark);
  form.addEventListener("previewed", () => {
    const count = regions().length;
    $("unmend").textContent = count ? `Remove the last of ${count}` : "None; press Mend";
    $("unmend").disabled = !count;
  });
  $("unmend").addEventListener("click", () => {
    unmark();
    write(regions().slice(0, -1));
  });
  field.hidden = true;
  $("unmend").hidden = false;
}
