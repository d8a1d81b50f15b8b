// A frame that holds a folium map. Only the plan on it is redrawn, so zoom and pan stay.
const LONGEST_LOAD = 2000;

function update(frame) {
  const network = frame.contentWindow?.network;
  if (!network) return;
  network.map.off("siteclick").on("siteclick", ({ site }) => frame.report(site));
  network.setDark(isDark(frame));
  network.showTiles(frame.wanted.tiles);
  const drawing = recoloured(frame.wanted.drawing, frame);
  if (network.drawn !== drawing) network.draw(JSON.parse((network.drawn = drawing)));
}

export default function ({ data, parentElement, setTriggerValue }) {
  let frame = parentElement.querySelector("iframe");
  if (frame?.wanted.page !== data.page) {
    frame?.remove();
    frame = Object.assign(document.createElement("iframe"), { src: data.page, title: "Map", className: "live-map" });
    frame.style.cssText = "display: block; width: 100%; color: var(--st-text-color); border: 1px solid var(--st-border-color); border-radius: var(--st-base-radius)";
    const loaded = new Promise((resolve) => ((frame.onload = () => (resolve(), update(frame))), setTimeout(resolve, LONGEST_LOAD)));
    parentElement.append(frame);
    setTimeout(inTurn, 0, () => loaded); // later drawings would slow its loading
  }
  frame.style.height = data.height;
  frame.wanted = data;
  frame.report = (site) => data.clickable && setTriggerValue("site", { customdata: site, at: Date.now() });
  setTimeout(inTurn, 0, () => update(frame)); // after the charts of the same frame
}
