// A box to drag over the whole picture, which fills in the look's four crop numbers.

import { shareOfStage } from "./viewer.js";

const $ = (id) => document.getElementById(id);
const EDGES = ["left", "top", "right", "bottom"];
const AXES = [["left", "right", "x"], ["top", "bottom", "y"]];
const LEAST = 0.1; // of each side stays
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const input = (edge) => $(`lens.crop_${edge}`);
const cuts = () => Object.fromEntries(EDGES.map((edge) => [edge, Number(input(edge).value)]));

export const NO_CROP = Object.fromEntries(EDGES.map((edge) => [`lens.crop_${edge}`, "0"]));
export const cropping = () => $("stage").matches(".cropping");

function draw() {
  for (const [edge, cut] of Object.entries(cuts())) $("crop-box").style[edge] = `${100 * cut}%`;
}

// The box's width over its height, each as a share of the picture's; null for any.
function proportion() {
  const { value } = $("shape");
  const picture = $("stage").clientWidth / $("stage").clientHeight;
  if (!value) return null;
  return value === "whole" ? 1 : (picture < 1 ? 1 / value : value) / picture;
}

// Edges that are not dragged stay; an axis with none dragged keeps its middle.
function shaped(box, dragged) {
  const ratio = proportion();
  if (!ratio) return box;
  const [across, down] = AXES.map(([start, end]) => {
    const middle = (box[start] + 1 - box[end]) / 2;
    const moves = [start, end].find((edge) => dragged.includes(edge));
    const room = moves ? 1 - box[moves === start ? end : start] : 1;
    return { start, end, middle, moves, room, size: 1 - box[start] - box[end] };
  });
  const wishes = [across.size, down.size * ratio];
  const byDrag = wishes.filter((_, axis) => [across, down][axis].moves);
  const width = Math.min(...(byDrag.length ? byDrag : wishes), across.room, down.room * ratio);
  for (const [{ start, end, middle, moves }, size] of [[across, width], [down, width / ratio]]) {
    if (!moves) box[start] = clamp(middle - size / 2, 0, 1 - size);
    if (moves === start) box[start] = 1 - box[end] - size;
    else box[end] = 1 - box[start] - size;
  }
  return box;
}

function dragged({ from, box, edges }, to) {
  const now = { ...box };
  for (const [start, end, axis] of AXES) {
    const way = to[axis] - from[axis];
    if (edges.includes(start)) now[start] = clamp(box[start] + way, 0, 1 - box[end] - LEAST);
    if (edges.includes(end)) now[end] = clamp(box[end] - way, 0, 1 - box[start] - LEAST);
    if (!edges.length) {
      const shift = clamp(way, -box[start], box[end]);
      [now[start], now[end]] = [box[start] + shift, box[end] - shift];
    }
  }
  return edges.length ? shaped(now, edges) : now;
}

export function setUpCrop(form, changed) {
  const frame = $("crop-box");
  let drag = null;

  function write(box) {
    EDGES.forEach((edge) => (input(edge).value = Number(Math.max(0, box[edge]).toFixed(4))));
    draw();
    changed();
  }

  $("crop").addEventListener("click", () => {
    const on = !cropping();
    for (const tool of ["compare", "zoom", "pick", "mend"]) if (on && $(tool)?.ariaPressed === "true") $(tool).click();
    $("stage").classList.toggle("cropping", on);
    $("crop").setAttribute("aria-pressed", on);
    $("shape").hidden = !on;
    $("compare").hidden = $("zoom").hidden = on;
    if (on) {
      $("group-crop").open = true;
      $("group-crop").scrollIntoView({ block: "nearest" });
    }
    draw();
    changed();
  });
  $("shape").addEventListener("change", () => write(shaped(cuts(), [])));
  form.addEventListener("input", draw);
  frame.addEventListener("pointerdown", (event) => {
    const edges = EDGES.filter((edge) => event.target.classList.contains(edge));
    drag = { from: shareOfStage(event), box: cuts(), edges };
    frame.setPointerCapture(event.pointerId);
  });
  frame.addEventListener("pointermove", (event) => drag && write(dragged(drag, shareOfStage(event))));
  frame.addEventListener("lostpointercapture", () => (drag = null));
  document.addEventListener("keydown", (event) => {
    if (!cropping() || event.key !== "Escape") return;
    event.preventDefault();
    $("crop").click();
  });
}
