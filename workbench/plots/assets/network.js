// Draws the scenes of scene.py on a Leaflet map. Users' text reaches the page through textContent only.
function networkOn(map, [west, south, east, north]) {
  const SHAPES = {
    circle: '<circle cx="8" cy="8" r="5"/>',
    square: '<path d="M2 2H14V14H2Z"/>',
    diamond: '<path d="M8 1L15 8L8 15L1 8Z"/>',
    "triangle-up": '<path d="M8 1L15 14H1Z"/>',
    line: '<path d="M0 8H16" stroke-width="2.5"/>',
    dashes: '<path d="M0 8H16" stroke-width="2.5" stroke-dasharray="3 3"/>',
    "long-dashes": '<path d="M0 8H16" stroke-width="2.5" stroke-dasharray="6 4"/>',
    "dash-dots": '<path d="M0 8H16" stroke-width="2.5" stroke-dasharray="9 4 3 4"/>',
  };
  const DASHES = { dashes: "3 5", "long-dashes": "9 6", "dash-dots": "12 5 1 5" };
  const MOST_IN_SVG = 600;
  const tiles = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
    attribution: '&copy; <a href="https://www.openstreetmap.org/copyright" target="_blank">OpenStreetMap</a> contributors',
  });
  const lines = L.layerGroup().addTo(map);
  const memory = L.layerGroup().addTo(map);
  const legend = L.DomUtil.create("div", "legend");
  let renderer = null;
  let shown = []; // each mark as JSON, and its layers
  let moved = false;
  let credited = "";

  function text(content) {
    const element = document.createElement("span");
    element.textContent = content;
    return element;
  }

  function symbol(shape, colour, filled, size, outlined) {
    const paint = `fill="${filled ? colour : "none"}" stroke="${colour}" stroke-width="1.6"`;
    return `<svg class="${outlined ? "outlined" : ""}" viewBox="0 0 16 16" width="${size}" height="${size}" ${paint}>${SHAPES[shape]}</svg>`;
  }

  function markLayer([x, y, about, name, shape, colour, size, filled, id, table]) {
    if (shape === "circle") {
      const paint = filled ? { weight: 0, fillColor: colour, fillOpacity: 1 } : { weight: 2, color: colour, fillOpacity: 0 };
      const style = { renderer, radius: size / 2, ...paint, className: filled ? "customer" : "unmet" };
      return L.circleMarker([y, x], style).bindTooltip(() => text(about));
    }
    const html = document.createElement("div");
    html.innerHTML = symbol(shape, colour, filled, size + 3, filled);
    if (name) html.append(text(name));
    const icon = L.divIcon({ html, className: filled ? "site" : "site hollow", iconSize: [size + 3, size + 3] });
    const marker = L.marker([y, x], { icon, keyboard: false, zIndexOffset: filled ? 1000 : 0 });
    return marker.bindTooltip(() => text(about)).on("click", () => map.fire("siteclick", { site: [table, id, filled] }));
  }

  function drawMarks(marks) {
    for (const old of shown.splice(marks.length)) old.layer.remove();
    marks.forEach((mark, position) => {
      const json = JSON.stringify(mark);
      if (shown[position]?.json === json) return;
      shown[position]?.layer.remove();
      shown[position] = { json, layer: markLayer(mark).addTo(map) };
    });
  }

  function drawStrokes(strokes, marks) {
    lines.clearLayers();
    for (const [path, about, color, weight, pattern, way] of strokes) {
      const style = { renderer, color, weight, opacity: 0.8, dashArray: DASHES[pattern], className: "link" };
      const line = L.polyline(way.length ? way : path.map((stop) => [marks[stop][1], marks[stop][0]]), style);
      line.bindTooltip(() => text(about), { sticky: true }).addTo(lines).bringToBack();
    }
  }

  function drawFaint(points) {
    memory.clearLayers();
    const style = { renderer, radius: 5.5, color: "#7A828E", weight: 1.2, opacity: 0.5, fill: false, interactive: false, className: "faint" };
    for (const [x, y] of points) L.circleMarker([y, x], style).addTo(memory).bringToBack();
  }

  function drawKeys(keys) {
    legend.replaceChildren(
      ...keys.map(([name, shape, colour, filled]) => {
        const row = document.createElement("div");
        row.innerHTML = symbol(shape, colour, filled, 12, false);
        row.append(text(name));
        return row;
      }),
    );
  }

  // Where names would overlap, those of closed sites and then the later ones give way; their tooltips still tell them.
  function thinNames() {
    const kept = [];
    const names = [".site:not(.hollow) span", ".hollow span"].flatMap((kind) => [...map.getContainer().querySelectorAll(kind)]);
    for (const [name, box] of names.map((name) => [name, name.getBoundingClientRect()])) {
      const clear = kept.every((other) => box.left > other.right || box.right < other.left || box.top > other.bottom - 3 || box.bottom < other.top + 3);
      name.style.visibility = clear ? "" : "hidden";
      if (clear) kept.push(box);
    }
  }

  // A map in a hidden or growing frame has no size to fit into yet, so it fits again until the reader moves it.
  function fit() {
    if (moved || !map.getSize().x) return;
    map.fitBounds([[south, west], [north, east]], { paddingTopLeft: [48, 52], paddingBottomRight: [28, 24], maxZoom: 14, animate: false });
  }

  // The outlines give way only once a tile has come. A refusal comes as a picture too, so its status is asked for.
  async function checkTile({ tile }) {
    const served = await fetch(tile.src).then((reply) => reply.ok, () => false);
    if (!served) tiles.remove();
    map.getContainer().classList.toggle("tiled", map.hasLayer(tiles));
  }

  map.getContainer().classList.toggle("saved", location.protocol === "file:");
  map.createPane("network").style.zIndex = 450;
  map.attributionControl.setPrefix("Leaflet").addAttribution("Natural Earth");
  Object.assign(L.control({ position: "topright" }), { onAdd: () => legend }).addTo(map);
  for (const event of ["pointerdown", "wheel", "keydown"]) {
    map.getContainer().addEventListener(event, () => (moved = true), { capture: true, passive: true });
  }
  map.on("resize", fit).on("moveend", thinNames);
  fit();

  return {
    map,
    draw({ marks, strokes, keys, faint, credit }) {
      map.attributionControl.removeAttribution(credited).addAttribution((credited = text(credit).innerHTML));
      renderer ??= (marks.length > MOST_IN_SVG ? L.canvas : L.svg)({ pane: "network" });
      drawMarks(marks);
      drawStrokes(strokes, marks);
      drawFaint(faint);
      drawKeys(keys);
      thinNames();
    },
    showTiles(wanted) {
      if (wanted === map.hasLayer(tiles)) return;
      map.getContainer().classList.remove("tiled");
      if (wanted) tiles.once("tileload", checkTile).addTo(map);
      else tiles.off("tileload").remove();
    },
    setDark(dark) {
      map.getContainer().classList.toggle("dark", dark);
    },
  };
}
