// Says what became of the lens's corrections as soon as they are ticked, and offers the likely lenses.

const $ = (id) => document.getElementById(id);
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
// The notes name settings as a config does.
const labelled = (text) => text.replace(/lens\.[a-z_]+/g, (key) => $(key)?.labels[0].textContent ?? key);

// `merging` gives the query of the edits that are not applied yet.
export function setUpLens(form, merging) {
  const menu = Object.assign(document.createElement("select"), { id: "lenses", ariaLabel: "Likely lenses" });
  const name = $("lens.name");
  let asked = null;

  async function advise() {
    const isWanted = $("group-lens").open && ($("lens.distortion").checked || $("lens.vignetting").checked);
    const address = isWanted && form.checkValidity() ? `${form.dataset.here}/lens?${merging()}` : null;
    if (address === asked) return;
    asked = address;
    const answer = address && (await fetch(address).catch(() => null));
    const { notes = [], likely = [] } = answer?.ok ? await answer.json() : {};
    if (address !== asked) return;
    $("lens-advice").hidden = !notes.length;
    $("lens-notes").textContent = notes.map(labelled).map(sentence).join(" ");
    $("lens-notes").classList.toggle("doubtful", notes.some((note) => note.includes("could not")));
    menu.hidden = !likely.length;
    menu.replaceChildren(new Option("Pick your lens…", ""), ...likely.map((lens) => new Option(lens, lens, false, lens === name.value)));
  }

  $("lens-advice").append(menu);
  menu.addEventListener("change", () => (name.value = menu.value));
  form.addEventListener("previewed", advise);
  $("group-lens").addEventListener("toggle", advise);
}
