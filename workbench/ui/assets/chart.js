// A plotly chart that is redrawn in place, so that it neither blinks nor loses its zoom.
// The saved chart is for a white page, whatever the theme.
const SAVE_SVG = {
  name: "Download plot as SVG",
  icon: { width: 24, height: 24, path: "M5 20h14v-2H5v2zM19 9h-4V3H9v6H5l7 7 7-7z" },
  click: ({ data, layout, clientWidth: width, clientHeight: height }) => {
    const onWhite = { ...layout, font: { ...layout.font, color: "#20252C" }, legend: { ...layout.legend, bgcolor: "#ffffffc0" } };
    window.workbenchPlotly.then((Plotly) => Plotly.downloadImage({ data, layout: onWhite }, { format: "svg", width, height, filename: "chart" }));
  },
};

function themed(box) {
  const { data, layout } = JSON.parse(recoloured(box.wanted.figure, box));
  const colour = (name) => getComputedStyle(box).getPropertyValue(name).trim();
  delete layout.height;
  layout.font = { ...layout.font, color: colour("--st-text-color") };
  layout.legend = { bgcolor: `${colour("--st-background-color")}c0`, ...layout.legend };
  layout.uirevision = box.wanted.view;
  const buttons = [["toImage", SAVE_SVG, "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]];
  const config = { displaylogo: false, scrollZoom: layout.dragmode === "pan", toImageButtonOptions: { scale: 2 } };
  if (data.every((trace) => !/surface|3d/.test(trace.type))) config.modeBarButtons = buttons;
  else config.modeBarButtons = [["toImage", SAVE_SVG, "resetCameraDefault3d"]];
  return { data, layout, config };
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
  return box.getBoundingClientRect().top < innerHeight;
}

function watch(box, Plotly) {
  const fits = () => Math.abs(box.clientWidth - box._fullLayout.width) + Math.abs(box.clientHeight - box._fullLayout.height) < 3;
  (box.resizer = new ResizeObserver(() => box.offsetParent && !fits() && Plotly.Plots.resize(box))).observe(box);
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
  (box.lookout ??= new IntersectionObserver((changes) => ((box.inSight = changes.at(-1).isIntersecting), draw(box)))).observe(box);
  draw(box);
  return () => {
    for (const watcher of [box.resizer, box.lookout]) watcher?.disconnect();
    box.resizer = null;
    window.workbenchPlotly?.then((Plotly) => box.isConnected || Plotly.purge(box));
  };
}
