// A plotly chart that is redrawn in place, so that it neither blinks nor loses its zoom.
// The saved chart is for a white page, whatever the theme. It is laid out in a font that viewers have, since text that was
// measured in the page's own font would be cut off. It has room for a legend that scrolls on the page.
function save(box, options) {
  const { data, layout, wanted } = box;
  const roomy = Object.entries(layout).filter(([name]) => /^[xy]axis/.test(name)).map(([name, axis]) => [name, { ...axis, automargin: true }]);
  const font = { ...layout.font, color: "#20252C", family: "Arial, Helvetica, sans-serif" };
  const onWhite = { ...layout, ...Object.fromEntries(roomy), font, paper_bgcolor: "#fff", legend: { ...layout.legend, bgcolor: "#fff", maxheight: 1 } };
  const words = wanted.name || layout.title?.text || wanted.view.split("/")[0];
  const filename = words.replace(/&#\d+;/g, " ").match(/[\p{L}\p{N}]+/gu)?.join("-").toLowerCase();
  const size = { width: Math.max(box.clientWidth, 800), height: Math.max(box.clientHeight, 500) };
  window.Plotly.downloadImage({ data: withCrowd(data), layout: onWhite }, { ...size, filename, ...options });
}

// Plotly would keep a hidden trace by its position. Here it is known by its mark, or by its name without a last value.
function keepHidden(box, traces) {
  const identity = ({ meta, legendgroup, name }) => meta ?? legendgroup ?? name?.replace(/: [\d-][^:]*$/, "");
  box.visibility ??= new Map();
  for (const trace of box.data ?? []) if (identity(trace) && "visible" in trace) box.visibility.set(identity(trace), trace.visible);
  return traces.map((trace) => (box.visibility.has(identity(trace)) ? { ...trace, visible: box.visibility.get(identity(trace)) } : trace));
}

const ARROW = { width: 24, height: 24, path: "M5 20h14v-2H5v2zM19 9h-4V3H9v6H5l7 7 7-7z" };
const CAMERA = { width: 24, height: 24, path: "M9 3 7 5H2v16h20V5h-5l-2-2zM12 8a5 5 0 0 0 0 10 5 5 0 0 0 0-10z" };
const SAVES = [
  { name: "Download plot as a PNG", icon: CAMERA, click: (box) => save(box, { format: "png", scale: 2 }) },
  { name: "Download plot as SVG", icon: ARROW, click: (box) => save(box, { format: "svg" }) },
];
const SLIVER = 48; // pixels; a chart that shows less than this at the window's foot is out of sight

function themed(box) {
  const { data, layout } = JSON.parse(recoloured(box.wanted.figure, box));
  const colour = (name) => getComputedStyle(box).getPropertyValue(name).trim();
  delete layout.height;
  layout.font = { ...layout.font, color: colour("--st-text-color") };
  layout.legend = { bgcolor: `${colour("--st-background-color")}c0`, ...layout.legend, uirevision: performance.now() };
  layout.uirevision = box.wanted.view;
  const moves = data.some((trace) => /surface|3d/.test(trace.type)) ? ["resetCameraDefault3d"] : ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"];
  const config = { displaylogo: false, scrollZoom: layout.dragmode === "pan", modeBarButtons: [[...SAVES, ...moves]] };
  return { data: keepHidden(box, withoutCrowd(data)), layout, config };
}

async function draw(box) {
  const Plotly = await loadPlotly(box.wanted.library);
  // A redraw in the middle of a drag would undo it, and of several that wait only the last matters.
  if (box.drawing || box.held || box.drawn === box.wanted || !box.isConnected) return;
  // Out of sight, a chart is drawn only now and then, a slow one more seldom still, and none while the user is busy.
  const rest = Math.max(box.drawnAt + Math.max(2000, 20 * box.took) - performance.now(), touchedWithin(1500) ? 500 : 0);
  clearTimeout(box.timer);
  if (rest > 0 && (document.hidden || !(box.inSight ?? startsInSight(box)))) return void (box.timer = setTimeout(draw, rest, box));
  box.drawing = true;
  await inTurn(async () => {
    const started = performance.now();
    box.drawn = box.wanted;
    try {
      if (box.isConnected) await Plotly.react(box, themed(box));
    } finally {
      box.drawing = false;
      box.drawnAt = performance.now();
      box.took = box.drawnAt - started;
    }
  });
  if (!box.isConnected) return;
  if (!box.resizer) watch(box, Plotly);
  draw(box);
}

function startsInSight(box) {
  return box.getBoundingClientRect().top < innerHeight - SLIVER;
}

function watch(box, Plotly) {
  const fits = () => Math.abs(box.clientWidth - box._fullLayout.width) + Math.abs(box.clientHeight - box._fullLayout.height) < 3;
  (box.resizer = new ResizeObserver(() => box.offsetParent && !fits() && Plotly.Plots.resize(box))).observe(box);
  box.on("plotly_afterplot", () => drawCrowd(box));
  drawCrowd(box);
  box.on("plotly_click", ({ points: [point] }) => box.report({ trace: point.curveNumber, point: point.pointNumber, x: point.x, y: point.y, customdata: point.customdata }));
  box.addEventListener("pointerdown", () => {
    box.held = true;
    const release = () => setTimeout(() => ((box.held = false), draw(box)), 100);
    for (const event of ["pointerup", "pointercancel"]) window.addEventListener(event, release, { once: true });
  }, { capture: true });
}

export default function ({ data, parentElement, setTriggerValue }) {
  const box = parentElement.querySelector(".live-chart") ?? parentElement.appendChild(Object.assign(document.createElement("div"), { className: "live-chart", drawnAt: performance.now(), took: 0 }));
  box.style.height = data.height;
  box.wanted = { ...data };
  box.report = (click) => data.clickable && setTriggerValue("click", { ...click, at: Date.now() });
  (box.lookout ??= new IntersectionObserver((changes) => ((box.inSight = changes.at(-1).isIntersecting), draw(box)), { rootMargin: `0px 0px -${SLIVER}px` })).observe(box);
  draw(box);
  return () => {
    for (const watcher of [box.resizer, box.lookout]) watcher?.disconnect();
    box.resizer = null;
    window.workbenchPlotly?.then((Plotly) => box.isConnected || Plotly.purge(box));
  };
}
