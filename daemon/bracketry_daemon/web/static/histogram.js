// The histogram of the picture as it is shown, and where it is clipped.

const $ = (id) => document.getElementById(id);
const LONGEST = 1400; // pixels; a larger picture is sampled
const [BLACK, WHITE] = [2, 254]; // a JPEG blurs the ends by a level or two
const WARNING = 0.02; // of the picture

function measure() {
  const { naturalWidth, naturalHeight } = $("after");
  if (!naturalWidth) return;
  const scale = Math.min(1, LONGEST / Math.max(naturalWidth, naturalHeight));
  const [width, height] = [naturalWidth, naturalHeight].map((side) => Math.ceil(side * scale));
  const context = Object.assign($("clipping"), { width, height }).getContext("2d", { willReadFrequently: true });
  context.imageSmoothingEnabled = false; // a mean would hide small lights
  context.drawImage($("after"), 0, 0, width, height);
  const pixels = context.getImageData(0, 0, width, height);
  const { data } = pixels;
  const counts = [0, 1, 2].map(() => new Uint32Array(256));
  const clipped = { black: 0, white: 0 };
  for (let at = 0; at < data.length; at += 4) {
    for (let channel = 0; channel < 3; channel++) counts[channel][data[at + channel]]++;
    const most = Math.max(data[at], data[at + 1], data[at + 2]);
    const end = most >= WHITE ? "white" : most <= BLACK ? "black" : null;
    if (end) {
      clipped[end]++;
      data.set(end === "white" ? [255, 0, 0, 255] : [0, 90, 255, 255], at);
    } else data[at + 3] = 0;
  }
  context.putImageData(pixels, 0, 0);
  draw(counts);
  for (const [end, count] of Object.entries(clipped)) {
    const share = count / (width * height);
    $(end).textContent = `${(100 * share).toFixed(1)}% ${end}`;
    $(end).className = share > WARNING ? "failed" : "quiet";
  }
}

function draw(counts) {
  const { width, height } = $("histogram");
  const context = $("histogram").getContext("2d");
  const tallest = Math.max(1, ...counts.flatMap((levels) => [...levels.slice(BLACK + 1, WHITE)]));
  context.clearRect(0, 0, width, height);
  context.globalCompositeOperation = "lighter";
  counts.forEach((levels, channel) => {
    context.fillStyle = ["#900", "#090", "#009"][channel];
    levels.forEach((count, level) => context.fillRect(level, height, 1, -height * Math.sqrt(count / tallest)));
  });
}

$("after").addEventListener("load", measure);
$("show-clipping").addEventListener("click", () => {
  $("show-clipping").setAttribute("aria-pressed", $("stage").classList.toggle("clipped"));
});
$("levels").hidden = false;
measure();
