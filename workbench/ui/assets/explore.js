// The charts and the map of a Jupyter widget, drawn by the app's own scripts.
const address = (content, type) => URL.createObjectURL(new Blob([content], { type }));
const THEME = {
  "--st-text-color": "var(--jp-ui-font-color1, #7A828E)",
  "--st-border-color": "var(--jp-border-color2, #7A828E)",
  "--st-base-radius": "6px",
};

async function render({ model, el }) {
  const files = Object.fromEntries(Object.entries(model.get("files")).map(([name, text]) => [name, address(text, name.endsWith(".js") ? "text/javascript" : "text/html")]));
  const [chart, globe] = await Promise.all(["chart.js", "map.js"].map(async (name) => (await import(files[name])).default));
  for (const [name, value] of Object.entries(THEME)) el.style.setProperty(name, value);
  el.innerHTML = `<div style="display: grid; grid-template-columns: repeat(auto-fit, minmax(300px, 1fr)); gap: 12px; padding-right: 4px">
    <div style="min-width: 0"><div data-part="front"></div><div data-part="curve"></div></div>
    <div style="min-width: 0" data-part="map"></div></div>`;
  const cleaners = {};

  function draw() {
    if (!el.isConnected) return;
    for (const [name, part] of Object.entries(model.get("parts"))) {
      const parentElement = el.querySelector(`[data-part=${name}]`);
      const data = { ...part, library: files["plotly.js"], page: files["map.html"], tiles: false };
      cleaners[name] = (part.drawing ? globe : chart)({ data, parentElement, setTriggerValue: (_, click) => model.send(click) });
    }
  }

  // The element joins the page only later, and a notebook takes it out again while it is scrolled away.
  const watcher = new IntersectionObserver(draw);
  watcher.observe(el);
  model.on("change:parts", draw);
  return () => {
    watcher.disconnect();
    for (const clean of Object.values(cleaners)) clean?.();
    Object.values(files).forEach(URL.revokeObjectURL);
  };
}

export default { render };
