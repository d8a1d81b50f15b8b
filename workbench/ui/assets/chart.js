// A plotly chart that is redrawn in place, so that it neither blinks nor loses its zoom.
function loadPlotly(address) {
  return (window.workbenchPlotly ??= new Promise((resolve, reject) => {
    const onerror = (error) => (delete window.workbenchPlotly, reject(error));
    document.head.append(Object.assign(document.createElement("script"), { src: address, onload: () => resolve(window.Plotly), onerror }));
  }));
}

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
  // Out of sight, a chart is redrawn only now and then, and a slow one more seldom still.
  const started = performance.now();
  const rest = box.drawnAt + Math.max(2000, 20 * box.took) - started;
  clearTimeout(box.timer);
  if (rest > 0 && (document.hidden || box.inSight === false)) return void (box.timer = setTimeout(draw, rest, box));
  box.drawing = true;
  box.drawn = box.wanted;
  try {
    await Plotly.react(box, themed(box));
  } finally {
    box.drawing = false;
    box.drawnAt = performance.now();
    box.took = box.drawnAt - started;
  }
  if (!box.watchers) watch(box, Plotly);
  draw(box);
}

function watch(box, Plotly) {
  const fits = () => Math.abs(box.clientWidth - box._fullLayout.width) + Math.abs(box.clientHeight - box._fullLayout.height) < 3;
  box.watchers = [
    new ResizeObserver(() => box.offsetParent && !fits() && Plotly.Plots.resize(box)),
    new IntersectionObserver((changes) => ((box.inSight = changes.at(-1).isIntersecting), draw(box))),
  ];
  for (const watcher of box.watchers) watcher.observe(box);
  box.on("plotly_click", ({ points: [point] }) => box.report({ trace: point.curveNumber, point: point.pointNumber, x: point.x, y: point.y, customdata: point.customdata }));
  box.addEventListener("pointerdown", () => {
    box.held = true;
    const release = () => setTimeout(() => ((box.held = false), draw(box)), 100);
    for (const event of ["pointerup", "pointercancel"]) window.addEventListener(event, release, { once: true });
  }, { capture: true });
}

export default function ({ data, parentElement, setTriggerValue }) {
  const box = parentElement.querySelector(".live-chart") ?? parentElement.appendChild(Object.assign(document.createElement("div"), { className: "live-chart" }));
  box.style.height = data.height;
  box.wanted = { ...data };
  box.report = (click) => data.clickable && setTriggerValue("click", { ...click, at: Date.now() });
  draw(box);
  return () => {
    for (const watcher of box.watchers ?? []) watcher.disconnect();
    box.watchers = null;
    window.workbenchPlotly?.then((Plotly) => box.isConnected || Plotly.purge(box));
  };
}
