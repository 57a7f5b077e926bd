// A picture moves when it is dragged or gets another number, and the numbers follow.

const form = document.getElementById("arrange");
const tiles = () => [...form.querySelectorAll(".tile")];
let dragged = null;

function move(tile, index) {
  const others = tiles().filter((other) => other !== tile);
  form.insertBefore(tile, others[Math.max(0, index)] ?? null);
  tiles().forEach((each, place) => (each.querySelector("[type=number]").value = place + 1));
}

form.addEventListener("change", ({ target }) => {
  if (target.type === "number" && target.value) move(target.closest(".tile"), target.value - 1);
});
form.addEventListener("focusin", ({ target }) => target.type === "number" && target.select());
// Enter goes on to the next title, where it would else save.
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  const next = event.target.closest(".tile").nextElementSibling?.querySelector("[name^=title]");
  (next ?? document.getElementById("save")).focus();
});
form.addEventListener("dragstart", ({ target }) => (dragged = target.closest?.(".tile")));
form.addEventListener("dragend", () => (dragged = null));
form.addEventListener("dragover", (event) => dragged && event.preventDefault());
form.addEventListener("drop", (event) => {
  const tile = event.target.closest(".tile");
  if (!dragged) return;
  event.preventDefault();
  if (tile) move(dragged, tiles().indexOf(tile));
});
