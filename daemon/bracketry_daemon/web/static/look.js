// The look's form: a slider for each number, a preview as it changes, and edits that outlast the page.

import { NO_CROP, cropping, setUpCrop } from "./crop.js";
import { setUpLens } from "./lens.js";
import { setUpMend } from "./mend.js";
import { awaitClick, note, showPreview } from "./viewer.js";

const $ = (id) => document.getElementById(id);
const form = $("look");
const greyPoint = $("tonemap.grey_point");
const draft = `draft ${form?.dataset.draft}`;
const followers = new Map(); // the inputs that stand for a number of the form
let saved, shown, busy, lastCrop;

const answers = () => Object.fromEntries(new FormData(form));
const same = (one, other) => one === other || (one !== "" && other !== "" && Number(one) === Number(other));
const controlOf = (key) => form.querySelector(`[name="${key}"]`).closest(".control");
const unlikeSaved = (values) =>
  Object.entries(values).filter(([key, value]) => !same(value, saved[key]) && !controlOf(key).hidden);
const edits = () => unlikeSaved(answers());
const query = (entries) => new URLSearchParams(entries).toString();
const merging = (entries) => query(entries.filter(([key]) => !key.startsWith("tonemap.")));

function set(key, value) {
  const inputs = [...form.elements].filter((input) => input.name === key && input.type !== "hidden");
  for (const input of inputs) {
    if (["checkbox", "radio"].includes(input.type)) input.checked = input.value === value;
    else input.value = value;
  }
}

// At least 100, each a power of ten.
const stepsOver = (range) => Math.round(range / 10 ** Math.floor(Math.log10(range / 100)));

function addSlider(number) {
  const logarithmic = number.dataset.scale === "log";
  const [toSlider, fromSlider] = logarithmic ? [Math.log, Math.exp] : [Number, Number];
  const [low, high] = [toSlider(number.min), toSlider(number.max)];
  const whole = number.step === "1";
  const steps = whole && !logarithmic ? high - low : logarithmic ? 100 : stepsOver(high - low);
  const slider = Object.assign(document.createElement("input"), { type: "range", max: steps });
  slider.setAttribute("aria-label", number.labels[0].textContent);
  slider.addEventListener("input", () => {
    const value = fromSlider(low + ((high - low) * slider.value) / steps);
    const rounded = whole ? Math.round(value) : Number(logarithmic ? value.toPrecision(3) : value.toFixed(3));
    number.value = Math.min(number.max, Math.max(number.min, rounded));
  });
  slider.addEventListener("dblclick", () => {
    number.value = number.dataset.neutral;
    changed();
  });
  number.after(slider);
  followers.set(slider, (moved) => {
    if (moved !== slider) slider.value = (steps * (toSlider(number.value) - low)) / (high - low);
    slider.setAttribute("aria-valuetext", number.value);
  });
}

// The form keeps every digit. What is read and typed is rounded, and in the photographer's unit.
function addReading(number) {
  const { unit } = number.dataset;
  const [factor, digits] = unit === "%" ? [100, 0] : [1, unit === "°" ? 1 : 2];
  const reading = Object.assign(document.createElement("input"), { type: "number", step: "any", required: true, className: "reading" });
  for (const end of ["min", "max"]) reading[end] = number[end] * factor;
  reading.setAttribute("aria-label", `${number.labels[0].textContent} ${unit}`);
  reading.addEventListener("input", () => (number.value = reading.value && Number((reading.value / factor).toFixed(6))));
  const both = Object.assign(document.createElement("span"), { className: "quiet" });
  both.append(reading, unit);
  number.after(both);
  number.hidden = true;
  followers.set(reading, (moved) => {
    if (moved !== reading) reading.value = Number((number.value * factor).toFixed(digits));
  });
}

// The grey point is a place in the cropped picture, so it moves when the crop does.
function greyPointUnder(from, to) {
  const point = greyPoint.value.split(",").map(Number);
  if (point.length !== 2 || point.some(Number.isNaN)) return greyPoint.value;
  const spans = (values, ...edges) => {
    const [start, end] = edges.map((edge) => Number(values[`lens.crop_${edge}`]));
    return [start, 1 - start - end];
  };
  const moved = [["left", "right"], ["top", "bottom"]].map((edges, axis) => {
    const [[start, length], [newStart, newLength]] = [spans(from, ...edges), spans(to, ...edges)];
    if (newLength <= 0 || length <= 0) return point[axis];
    return Math.min(1, Math.max(0, (start + point[axis] * length - newStart) / newLength));
  });
  return moved.every((share, axis) => Math.abs(share - point[axis]) < 1e-9) ? greyPoint.value : asPoint(moved);
}

const asPoint = (shares) => shares.map((share) => share.toFixed(4)).join(",");

function tidy(moved) {
  const values = answers();
  for (const control of form.querySelectorAll("[data-needs]")) {
    const needs = Object.entries(JSON.parse(control.dataset.needs));
    control.hidden = !needs.every(([key, allowed]) => allowed.some((value) => same(String(value), values[key])));
  }
  followers.forEach((follow) => follow(moved));
  $("unpick").hidden = !greyPoint.value;
  const pending = edits();
  $("apply").disabled = $("discard").disabled = !pending.length;
  if (pending.length) localStorage.setItem(draft, query(pending));
  else localStorage.removeItem(draft);
}

// While the crop is drawn, the picture under it is whole.
// A crop and a grey point count in the sensor's picture, whatever the camera's aspect ratio.
function wanted() {
  const placing = cropping() || $("pick").ariaPressed === "true";
  const values = answers();
  if (placing && "raw" in form.dataset) values["lens.camera_aspect"] = "false";
  if (!cropping()) return unlikeSaved(values);
  return unlikeSaved({ ...values, ...NO_CROP, [greyPoint.name]: greyPointUnder(lastCrop, NO_CROP) });
}

// One request at a time; what changed meanwhile is asked for next.
async function preview() {
  if (busy) return;
  busy = true;
  while (shown !== query(wanted()) && form.checkValidity()) {
    const asked = wanted();
    shown = query(asked);
    if (!shown) {
      showPreview(null);
      note("");
      continue;
    }
    const slow = setTimeout(note, 300, "Making a preview…");
    try {
      const answer = await fetch(`${form.dataset.here}/preview?${shown}`);
      if (!answer.ok) throw new Error(await answer.text());
      showPreview(URL.createObjectURL(await answer.blob()), shown, merging(asked));
      note("");
    } catch (error) {
      note(error.message);
    }
    clearTimeout(slow);
  }
  busy = false;
  form.dispatchEvent(new Event("previewed"));
}

function changed(event) {
  if (!cropping()) {
    if (lastCrop) greyPoint.value = greyPointUnder(lastCrop, answers());
    lastCrop = answers();
  }
  tidy(event?.target);
  preview();
}

function pick(on) {
  for (const tool of ["crop", "mend"]) if (on && $(tool)?.ariaPressed === "true") $(tool).click();
  $("pick").setAttribute("aria-pressed", on);
  note(on ? "Click something that should be grey or white" : "");
  awaitClick(on ? picked : null);
  preview();
}

function picked({ x, y }) {
  greyPoint.value = asPoint([x, y].map((share) => Math.min(1, Math.max(0, share))));
  ["tonemap.temperature", "tonemap.tint"].forEach((key) => set(key, "0")); // they would tint it again
  pick(false);
  changed();
}

function tryRemedy({ target }) {
  if (!target.dataset.try) return;
  for (const [key, value] of Object.entries(JSON.parse(target.dataset.try))) {
    set(key, String(value));
    controlOf(key).closest("details").open = true;
  }
  changed();
}

// Buttons that take the look take it as it is shown. The draft is set aside, in case that is refused.
function send({ target, submitter }) {
  if (cropping()) $("crop").click();
  if (!submitter || !("applies" in submitter.dataset)) return;
  const add = ({ formData }) => edits().forEach(([key, value]) => formData.set(key, value));
  if (target !== form) target.addEventListener("formdata", add, { once: true });
  sessionStorage.setItem(draft, JSON.stringify([document.body.dataset.look, query(edits())]));
  localStorage.removeItem(draft);
}

function restoreDraft() {
  const [lookThen, sent] = JSON.parse(sessionStorage.getItem(draft) ?? "[]");
  sessionStorage.removeItem(draft);
  const kept = localStorage.getItem(draft) ?? (lookThen === document.body.dataset.look ? sent : "");
  for (const [key, value] of new URLSearchParams(kept)) set(key, value);
}

if (form) {
  form.querySelectorAll("[data-scale='linear'], [data-scale='log']").forEach(addSlider);
  form.querySelectorAll("[data-unit]:not([data-unit=''])").forEach(addReading);
  saved = answers();
  shown = "";
  restoreDraft();
  greyPoint.hidden = true;
  $("pick").hidden = false;
  setUpCrop(form, changed);
  setUpLens(form, () => merging(edits()));
  if ($("mend")) setUpMend(form, changed, () => merging(edits()));
  changed();
  for (const [key] of edits()) controlOf(key).closest("details").open = true;

  form.addEventListener("input", changed);
  form.addEventListener("change", changed);
  form.addEventListener("invalid", ({ target }) => (target.closest("details").open = true), true);
  form.addEventListener("reset", () => {
    if (cropping()) $("crop").click();
    lastCrop = null;
    setTimeout(changed);
  });
  $("pick").addEventListener("click", () => pick($("pick").ariaPressed !== "true"));
  $("unpick").addEventListener("click", () => {
    greyPoint.value = "";
    changed();
  });
  $("state").addEventListener("click", tryRemedy);
  document.addEventListener("submit", send);
}
