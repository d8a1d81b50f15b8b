// Stands before each component's script. Plotly gives each marker an element, and thousands of them slow the whole page.
// So it draws just one of a map's many customers, and keeps their tooltips. All are then drawn as one path per colour.
const CROWD = 600;

function withoutCrowd(traces) {
  const crowded = ({ name, x }) => name === "customers" && x.length > CROWD;
  return traces.map((trace) => (crowded(trace) ? { ...trace, uid: "crowd", marker: { ...trace.marker, maxdisplayed: 1 } } : trace));
}

function withCrowd(traces) {
  return traces.map((trace) => (trace.uid === "crowd" ? { ...trace, marker: { ...trace.marker, maxdisplayed: 0 } } : trace));
}

function drawCrowd(box) {
  const layer = box.querySelector(".tracecrowd");
  if (!layer) return;
  const { x, y, marker } = box.data.find((trace) => trace.uid === "crowd");
  const { xaxis, yaxis } = box._fullLayout;
  const paths = {};
  x.forEach((east, at) => {
    const [colour, size, symbol] = [marker.color, marker.size, marker.symbol].map((all) => (Array.isArray(all) ? all[at] : all));
    const paint = symbol.endsWith("-open") ? `fill: none; stroke: ${colour}; stroke-width: 2` : `fill: ${colour}`;
    const [left, middle] = [xaxis.l2p(east) - size / 2, yaxis.l2p(y[at])].map((pixel) => pixel.toFixed(1));
    (paths[paint] ??= []).push(`M${left},${middle}a1,1 0 0 0 ${size},0a1,1 0 0 0 ${-size},0`);
  });
  const element = (tag, attributes) => {
    const made = document.createElementNS(layer.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  };
  const group = layer.querySelector(".crowd") ?? layer.appendChild(element("g", { class: "crowd" }));
  group.replaceChildren(...Object.entries(paths).map(([style, dots]) => element("path", { style, d: dots.join("") })));
}
